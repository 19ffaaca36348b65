"""The shape of a population: each unit's size, class and magnitude, put together for the kernel."""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes import units
from ppsbayes.methods.log_sizes.classes import Classes
from ppsbayes.methods.log_sizes.curves import TABLE_SCORES, spline
from ppsbayes.methods.log_sizes.magnitudes import NORMAL_SCORES, Magnitudes
from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.methods.log_sizes.split import Split
from ppsbayes.methods.model import draw_count
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.numerics.logs import logistic
from ppsbayes.survey.outcome import Outcome

_ALL_NEAR_SIZE = 50  # up to this many, every donor is near enough in size
_FEWEST_OWN, _HALF_OWN = 8, 40  # units at which a stratum starts to lend to itself, and lends half
_SLOTS_PER_DONOR, _SPARE_SLOTS, _MOST_SLOTS = 3, 64, 2**15


class Shape:
    """Split k gives the chance that a unit is past class k, if it is in none before it."""

    def __init__(self, outcome: Outcome, sizes: Sizes) -> None:
        y, pi, membership, strata = outcome.y, outcome.pi, outcome.membership, len(outcome.open_strata)
        scores, self.is_share = sizes.scale.scores(np.log(pi)), outcome.kind.name == "share"
        self._scale = sizes.scale
        self.classes = classes = Classes.of(outcome)
        members, self.splits = classes.members(y), []
        for k in range(classes.values.size - 1):
            left = members >= k
            self.splits.append(Split(members[left] > k, scores[left], membership[left], strata))
        # If every value is the same one, the others that there may be are taken to lie about it.
        used = (members >= classes.fixed.size) | (np.ptp(y) == 0)
        scores, pi, membership = scores[used], pi[used], membership[used]
        self.magnitudes = (
            Magnitudes(y[used], self.is_share, scores, pi, membership, strata) if classes.signs.size else None
        )
        self._donors = _donors(self.magnitudes, scores, pi, membership, strata)
        starts = np.cumsum([0, *(sample.unsampled_count for sample in outcome.open_strata)])
        self.strata = units.Strata(starts, sizes.totals, sizes.shape.edges, sizes.scale.centre, sizes.scale.spread)

    def draw(self, count: int, rng: Generator) -> Arrays:
        draws = self.magnitudes.draw(count, rng) if self.magnitudes else {}
        for k, split in enumerate(self.splits):
            draws[f"split_{k}_curve"], draws[f"split_{k}_effects"] = split.draw(count, rng)
        return draws

    def unsampled(self, draws: Arrays, rng: Generator) -> tuple[Floats, Floats]:
        """(draws, units) values, and how readily each may be moved."""
        (count, strata), terms, splits = draws["stretches"].shape, spline(TABLE_SCORES), len(self.splits)
        size_keys = rng.integers(2**64, size=(count, 1), dtype=np.uint64)  # first, so that outcomes share their sizes
        keys = np.hstack([size_keys, rng.integers(2**64, size=(count, splits + 1), dtype=np.uint64)])
        logits, logit_effects = np.empty((count, splits, TABLE_SCORES.size)), np.empty((count, splits, strata))
        for k in range(splits):
            logits[:, k], logit_effects[:, k] = draws[f"split_{k}_curve"] @ terms, draws[f"split_{k}_effects"]
        magnitudes = (*[np.empty((count, 0))] * 3, np.empty(0))
        if self.magnitudes:
            spread = self.magnitudes.spread(draws["fan"], TABLE_SCORES)
            magnitudes = (draws["curve"] @ terms, spread, draws["effects"], draws["loss"])
        parts: tuple[np.ndarray, ...] = (draws["shares"], draws["stretches"], logits, logit_effects, *magnitudes, keys)
        tables, (y, free) = units.Draws(*map(np.ascontiguousarray, parts)), np.empty((2, count, self.strata.starts[-1]))
        classes = self.classes
        units.draw_units(
            self.strata, self._donors, tables, classes.values, classes.fixed.size, self.is_share, y, free, rng
        )
        return y, free

    def chances(self, draws: Arrays, split: int, pi: Floats, membership: Integers) -> Floats:
        """(draws, units), for units of these sizes and strata."""
        curve = draws[f"split_{split}_curve"] @ spline(self._scale.scores(np.log(pi)))
        return logistic(curve + draws[f"split_{split}_effects"][:, membership])

    def simulate(self, draws: Arrays, pi: Floats, membership: Integers, rng: Generator) -> Floats:
        """(draws, units) values at given sizes, for the checks: all donors lend alike, and no total is met."""
        members, scores = np.zeros((draw_count(draws), pi.size), np.int64), self._scale.scores(np.log(pi))
        for k in range(len(self.splits)):
            members += (members == k) & (rng.random(members.shape) < self.chances(draws, k, pi, membership))
        values = self.classes.values[members]
        if self.magnitudes is None:
            return values
        errors = np.interp(rng.standard_normal(members.shape), NORMAL_SCORES, self.magnitudes.error_table)
        logs = draws["curve"] @ spline(scores) + draws["effects"][:, membership] + draws["loss"][:, None] * (values < 0)
        logs = np.minimum(logs + self.magnitudes.spread(draws["fan"], scores) * errors, 250.0)
        return values * np.where(
            members < self.classes.fixed.size, 1.0, logistic(logs) if self.is_share else np.exp(logs)
        )


def _donors(
    magnitudes: Magnitudes | None, scores: Floats, pi: Floats, membership: Integers, strata: int
) -> units.Donors:
    if magnitudes is None:
        none, no_starts = np.empty(0), np.zeros(1, np.int64)
        return units.Donors(none, none, no_starts, no_starts, none, none, 1.0, 1.0, NORMAL_SCORES)
    counts = np.bincount(membership, minlength=strata)
    counts *= (counts >= _FEWEST_OWN) & (strata > 1)
    own, ordered = counts[membership] > 0, np.sort(scores)
    # Ties in size must not keep the file's order, or a unit's neighbours would depend on it.
    by_size = np.lexsort((np.sin(1e4 * magnitudes.ranks), scores))
    pools = np.array([scores.size, *counts])
    slots = np.minimum(_SLOTS_PER_DONOR * pools, _MOST_SLOTS) + _SPARE_SLOTS * (pools > 0)
    slots[0] += 2 * _SPARE_SLOTS
    tied = np.unique(scores, return_counts=True)[1].max() / scores.size
    return units.Donors(
        scores=np.concatenate([magnitudes.ranks[by_size], magnitudes.ranks[own]]),
        weights=np.concatenate([np.ones(scores.size), np.sqrt(1.0 / pi[own] - 1.0)]),
        starts=np.cumsum([0, *pools]),
        slot_starts=np.cumsum([0, *slots]),
        own_chances=counts / (counts + _HALF_OWN),
        ranks=np.searchsorted(ordered, TABLE_SCORES) / scores.size,
        reach=min(max(math.sqrt(_ALL_NEAR_SIZE / scores.size), 2.0 * tied, 1.0 if np.ptp(scores) < 0.5 else 0.0), 1.0),
        blur=magnitudes.blur,
        errors=magnitudes.error_table,
    )
