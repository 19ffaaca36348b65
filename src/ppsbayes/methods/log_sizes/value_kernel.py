"""The kernels that draw the unsampled units' values, given their sizes, before they are brought to their totals."""

import math
from typing import NamedTuple

import numpy as np

from ppsbayes.methods.log_sizes.magnitudes import NORMAL_SCORES
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.counter_random import uniform
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.lookup import between, index
from ppsbayes.numerics.vector_math import add_up, exp, log

_NORMAL_REACH, _NORMAL_STEP = NORMAL_SCORES[-1], NORMAL_SCORES[1] - NORMAL_SCORES[0]


class Predictor(NamedTuple):
    """For each draw: a curve tabulated in size, each stratum's and domain's effect, and what covariates add."""

    places: Floats  # (draws or 1, units)
    starts: Integers  # of each stratum's units, and the end of the last
    curves: Floats  # (draws, table)
    effects: Floats  # (draws, strata)
    domains: np.ndarray  # (draws or 1, units), or empty
    domain_effects: Floats  # (draws, domains)
    offsets: Floats  # (draws, units), or (draws, 0)


class Donors(NamedTuple):
    """The sampled units whose residuals the others borrow. Pool 0 has all, by size; pool h + 1 is stratum h's own."""

    scores: Floats  # the residuals' normal scores, pool after pool
    weights: Floats
    starts: Integers
    slot_starts: Integers  # a draw fills each pool's slots with errors
    own_chances: Floats  # that a unit borrows from its own stratum
    ranks: Floats  # at each size of the table, the share of donors that are smaller
    reach: float  # how far in that share a unit looks
    blur: float
    jitters: Floats  # standard normal values, equally likely
    errors: Floats  # at NORMAL_SCORES


@subroutine
def _predict(predictor: Predictor, row: int, values: Floats) -> None:
    places, curve = predictor.places[min(row, len(predictor.places) - 1)], predictor.curves[row]
    starts, effects, offsets = predictor.starts, predictor.effects[row], predictor.offsets[row]
    for h in range(effects.size):
        own, sizes, effect = values[starts[h] : starts[h + 1]], places[starts[h] : starts[h + 1]], effects[h]
        for i in range(own.size):
            own[i] = between(curve, sizes[i]) + effect
    for i in range(offsets.size):
        values[i] += offsets[i]
    if predictor.domains.size:
        domains, by_domain = predictor.domains[min(row, len(predictor.domains) - 1)], predictor.domain_effects[row]
        for i in range(domains.size):
            values[i] += by_domain[np.uint16(domains[i])]


@kernel
def pass_split(predictor: Predictor, split: int, keys: np.ndarray, classes: np.ndarray, openness: Floats) -> None:
    """Move units on from class `split` by the predictor's logits. `openness` gets the variance of that choice."""
    logits = np.empty(classes.shape[1])
    for row in range(classes.shape[0]):
        _predict(predictor, row, logits)
        members, variances, key = classes[row], openness[row], keys[row]
        for i in range(logits.size):
            chance, reached = 1.0 / (1.0 + exp(-logits[i])), members[i] == split
            variances[i] = chance * (1.0 - chance) if reached else variances[i]
            members[i] += reached & (uniform(key, i) < chance)


@subroutine
def _fill_slots(donors: Donors, key: np.uint64, shares: Floats, owners: Integers, slots: Floats) -> None:
    """Each donor takes slots by its weight times a Bayesian bootstrap's, and is blurred on the scale of ranks."""
    scores, weights, starts, slot_starts = donors.scores, donors.weights, donors.starts, donors.slot_starts
    kept, blur, errors, jitters = math.sqrt(1.0 - donors.blur**2), donors.blur, donors.errors, donors.jitters
    for i in range(shares.size):
        shares[i] = -weights[i] * log(uniform(key, i))
    for slot in range(owners.size):
        owners[slot] = 0
    for pool in range(starts.size - 1):
        count, first = slot_starts[pool + 1] - slot_starts[pool], slot_starts[pool] + 0.5
        width = count / (add_up(shares[starts[pool] : starts[pool + 1]]) + 1e-300)
        for i in range(starts[pool], starts[pool + 1]):
            owners[index(first)] = i  # of its first slot, unless it has none and the next donor takes over
            first += width * shares[i]
    owner = 0
    for slot in range(slots.size):
        owner = max(owner, owners[slot])
        slots[slot] = scores[np.uint64(owner)]
    for slot in range(slots.size):
        score = kept * slots[slot] + blur * jitters[index(uniform(key, shares.size + slot) * jitters.size)]
        score = min(max(score, -_NORMAL_REACH), _NORMAL_REACH - 1e-6)
        slots[slot] = (score + _NORMAL_REACH) * (1.0 / _NORMAL_STEP)
    for slot in range(slots.size):
        slots[slot] = between(errors, slots[slot])


@subroutine
def _pick_slots(donors: Donors, starts: Integers, places: Floats, key: np.uint64, picks: Floats) -> None:
    ranks, reach, slot_starts = donors.ranks, donors.reach, donors.slot_starts
    for i in range(places.size):
        picks[i] = ranks[index(places[i] + 0.5)]
    for h in range(starts.size - 1):
        first, chance, own = starts[h], donors.own_chances[h], picks[starts[h] : starts[h + 1]]
        pooled, lowest = slot_starts[1] - 1e-6, float(slot_starts[h + 1])
        inside, outside = (slot_starts[h + 2] - lowest - 1e-6) / max(chance, 1e-9), 2.0 * reach / (1.0 - chance)
        for i in range(own.size):
            mark = uniform(key, first + i)
            near = 1.0 - abs(1.0 - abs(own[i] + (mark - chance) * outside - reach))  # reflected at both ends
            own[i] = lowest + mark * inside if mark < chance else max(near, 0.0) * pooled


@kernel
def draw_magnitudes(
    predictor: Predictor,
    donors: Donors,
    spreads: Floats,
    losses: Floats,
    is_share: bool,
    keys: np.ndarray,
    y: Floats,
    varying: Floats,
) -> None:
    """Where `varying` is 1, y holds a sign, which is given a magnitude. `keys` has two rows."""
    logs, errors = np.empty(y.shape[1]), np.empty(y.shape[1])
    slots, shares = np.empty(donors.slot_starts[-1]), np.empty(donors.scores.size)
    owners = np.empty(slots.size + 1, np.int64)
    for row in range(y.shape[0]):
        places, spread, loss = predictor.places[min(row, len(predictor.places) - 1)], spreads[row], losses[row]
        units, varies = y[row], varying[row]
        _fill_slots(donors, keys[0, row], shares, owners, slots)
        _pick_slots(donors, predictor.starts, places, keys[1, row], errors)
        _predict(predictor, row, logs)
        for i in range(units.size):
            logs[i] += slots[index(errors[i])] * spread[index(places[i] + 0.5)]
        for i in range(units.size):
            magnitude = exp(min(logs[i] + (loss if units[i] < 0.0 else 0.0), 250.0))
            units[i] *= 1.0 if varies[i] == 0.0 else magnitude / (1.0 + magnitude) if is_share else magnitude
