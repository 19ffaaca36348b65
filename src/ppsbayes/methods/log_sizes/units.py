"""The kernel that draws the unsampled units, before they are brought to their total."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import TABLE_SCORES
from ppsbayes.methods.log_sizes.magnitudes import NORMAL_SCORES
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.counter_random import uniform
from ppsbayes.numerics.jit import inline, kernel, subroutine
from ppsbayes.numerics.vector_math import add_up, exp, log

_FIRST_SCORE, _SCORE_STEP, _LAST_PLACE = TABLE_SCORES[0], TABLE_SCORES[1] - TABLE_SCORES[0], TABLE_SCORES.size - 1.001
_NORMAL_REACH, _NORMAL_STEP = NORMAL_SCORES[-1], NORMAL_SCORES[1] - NORMAL_SCORES[0]
# Sizes are drawn by their quantiles at even steps of logit: the rare large units hold much of the sum.
_LOGIT_REACH, _LOGIT_STEP = 16.0, 0.2
_SIZE_LEVELS = 1.0 / (1.0 + np.exp(-np.linspace(-_LOGIT_REACH, _LOGIT_REACH, 161)))


class Strata(NamedTuple):
    starts: Integers  # of each one's unsampled units, and the end of the last
    size_totals: Floats
    size_edges: Floats
    size_centre: float
    size_spread: float


class Donors(NamedTuple):
    """The sampled units whose residuals the others borrow. Pool 0 has all, by size; pool h + 1 is stratum h's own."""

    scores: Floats  # the residuals' normal scores, pool after pool
    weights: Floats
    starts: Integers
    slot_starts: Integers  # a draw fills each pool's slots with errors
    own_chances: Floats  # that a unit borrows from its own stratum
    ranks: Floats  # at TABLE_SCORES, the share of donors that are smaller
    reach: float  # how far in that share a unit looks
    blur: float
    errors: Floats  # at NORMAL_SCORES


class Draws(NamedTuple):
    """A table has a value for each of TABLE_SCORES."""

    shares: Floats  # (draws, bins)
    stretches: Floats  # (draws, strata)
    logits: Floats  # (draws, splits, table)
    logit_effects: Floats  # (draws, splits, strata)
    curve: Floats  # (draws, table)
    spread: Floats  # (draws, table)
    effects: Floats  # (draws, strata)
    loss: Floats  # (draws,)
    keys: np.ndarray  # (draws, splits + 2): for sizes, magnitudes and each split


@inline
def _between(table: Floats, place: float) -> float:
    below = np.uint32(np.int32(place))
    return table[below] + (place - np.int32(place)) * (table[below + np.uint32(1)] - table[below])


@subroutine
def _fill_size_quantiles(shares: Floats, edges: Floats, quantiles: Floats) -> None:
    k, below = 0, 0.0
    for j in range(quantiles.size):
        while k < shares.size - 1 and below + shares[k] < _SIZE_LEVELS[j]:
            below, k = below + shares[k], k + 1
        quantiles[j] = edges[k] + (edges[1] - edges[0]) * min((_SIZE_LEVELS[j] - below) / (shares[k] + 1e-300), 1.0)


@subroutine
def _draw_places(
    strata: Strata, quantiles: Floats, stretches: Floats, key: np.uint64, places: Floats, work: Floats
) -> None:
    """Sizes with each stratum's known sum, as places in the tables."""
    for i in range(places.size):
        mark = uniform(key, i)
        work[i] = (min(max(log(mark / (1.0 - mark)), -_LOGIT_REACH), _LOGIT_REACH - 1e-6) + _LOGIT_REACH) / _LOGIT_STEP
    for i in range(places.size):
        places[i] = _between(quantiles, work[i])
    origin, scale = strata.size_centre + strata.size_spread * _FIRST_SCORE, 1.0 / (strata.size_spread * _SCORE_STEP)
    starts, totals = strata.starts, strata.size_totals
    for h in range(totals.size):
        own, sizes, stretch = places[starts[h] : starts[h + 1]], work[: starts[h + 1] - starts[h]], stretches[h]
        for i in range(own.size):
            sizes[i] = exp(stretch * own[i])
        level = math.log(totals[h] / add_up(sizes))
        for i in range(own.size):
            own[i] = min(max((min(stretch * own[i] + level, 0.0) - origin) * scale, 0.0), _LAST_PLACE)


@subroutine
def _add_by_stratum(values: Floats, effects: Floats, starts: Integers) -> None:
    for h in range(effects.size):
        own, effect = values[starts[h] : starts[h + 1]], effects[h]
        for i in range(own.size):
            own[i] += effect


@subroutine
def _fill_slots(donors: Donors, ends: Floats, slots: Floats, rng: Generator) -> None:
    """Each donor takes slots by its weight times a Bayesian bootstrap's, and is blurred on the scale of ranks."""
    scores, weights, starts, slot_starts, errors = (
        donors.scores,
        donors.weights,
        donors.starts,
        donors.slot_starts,
        donors.errors,
    )
    kept, blur = math.sqrt(1.0 - donors.blur**2), donors.blur
    for pool in range(starts.size - 1):
        total, donor, count = 0.0, starts[pool], slot_starts[pool + 1] - slot_starts[pool]
        for i in range(starts[pool], starts[pool + 1]):
            total += weights[i] * rng.standard_exponential()
            ends[i] = total
        for slot in range(count):
            while donor < starts[pool + 1] - 1 and ends[donor] * count < (slot + 0.5) * total:
                donor += 1
            score = min(max(kept * scores[donor] + blur * rng.standard_normal(), -_NORMAL_REACH), _NORMAL_REACH - 1e-6)
            slots[slot_starts[pool] + slot] = (score + _NORMAL_REACH) / _NORMAL_STEP
    for slot in range(slots.size):
        slots[slot] = _between(errors, slots[slot])


@subroutine
def _pick_slots(donors: Donors, starts: Integers, places: Floats, key: np.uint64, picks: Floats) -> None:
    ranks, reach, slot_starts = donors.ranks, donors.reach, donors.slot_starts
    for i in range(places.size):
        picks[i] = ranks[np.uint32(np.int32(places[i] + 0.5))]
    for h in range(starts.size - 1):
        first, chance, own = starts[h], donors.own_chances[h], picks[starts[h] : starts[h + 1]]
        pooled, lowest = slot_starts[1] - 1e-6, float(slot_starts[h + 1])
        inside, outside = (slot_starts[h + 2] - lowest - 1e-6) / max(chance, 1e-9), 2.0 * reach / (1.0 - chance)
        for i in range(own.size):
            mark = uniform(key, first + i)
            near = 1.0 - abs(1.0 - abs(own[i] + (mark - chance) * outside - reach))  # reflected at both ends
            own[i] = lowest + mark * inside if mark < chance else near * pooled


@kernel
def draw_units(
    strata: Strata,
    donors: Donors,
    draws: Draws,
    values: Floats,
    fixed: int,
    is_share: bool,
    y: Floats,
    free: Floats,
    rng: Generator,
) -> None:
    """Fill each row of y. `values` are those of the classes, of which the first `fixed` do not vary.

    `free` gets how readily each unit may move to meet a total: 1 or 0, or if no class varies, how open its class was.
    """
    size, starts = y.shape[1], strata.starts
    places, work, classes = np.empty(size), np.empty(size), np.empty(size)
    quantiles, slots, ends = np.empty(_SIZE_LEVELS.size), np.empty(donors.slot_starts[-1]), np.empty(donors.scores.size)
    for row in range(y.shape[0]):
        units, freedom, keys = y[row], free[row], draws.keys[row]
        _fill_size_quantiles(draws.shares[row], strata.size_edges, quantiles)
        _draw_places(strata, quantiles, draws.stretches[row], keys[0], places, work)
        classes.fill(0.0)
        units.fill(values[0])
        for split in range(values.size - 1):
            logits, key, value = draws.logits[row, split], keys[2 + split], values[split + 1]
            for i in range(size):
                work[i] = _between(logits, places[i])
            _add_by_stratum(work, draws.logit_effects[row, split], starts)
            for i in range(size):
                chance = 1.0 / (1.0 + exp(-work[i]))
                reached = classes[i] == split
                passed = reached & (uniform(key, i) < chance)
                freedom[i] = chance * (1.0 - chance) if reached else freedom[i]
                classes[i], units[i] = classes[i] + (1.0 if passed else 0.0), value if passed else units[i]
        if fixed == values.size:
            continue
        _fill_slots(donors, ends, slots, rng)
        _pick_slots(donors, starts, places, keys[1], work)
        curve, spread, loss = draws.curve[row], draws.spread[row], draws.loss[row]
        for i in range(size):
            error = slots[np.uint32(np.int32(work[i]))] * spread[np.uint32(np.int32(places[i] + 0.5))]
            work[i] = _between(curve, places[i]) + error
        _add_by_stratum(work, draws.effects[row], starts)
        for i in range(size):
            magnitude = exp(min(work[i] + (loss if units[i] < 0.0 else 0.0), 250.0))
            magnitude = magnitude / (1.0 + magnitude) if is_share else magnitude
            freedom[i] = 1.0 if classes[i] >= fixed else 0.0
            units[i] *= magnitude if classes[i] >= fixed else 1.0
