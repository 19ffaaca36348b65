"""Which sampled row lends its value to each copy: a like one, from its own cell if that has rows enough."""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.sampled import Sampled
from ppsbayes.numerics.arrays import GOLDEN_STEP, Floats, Integers
from ppsbayes.numerics.jit import kernel
from ppsbayes.numerics.partition import Partition

# Irrational steps spread a draw's choices evenly, while each copy's own choice stays uniform.
_POOL_STEP = math.sqrt(2.0) - 1.0
_LEAST_WEIGHT = 1e-9  # a running sum would lose a smaller one


class Donors:
    """The pools are the cell, the domain, the stratum and the whole sample, tried in that order.

    `likeness` orders the rows, and `copy_likeness` places the copies among them.
    """

    def __init__(
        self, sampled: Sampled, likeness: Floats, strata: Partition, domains: Partition, copy_likeness: Floats
    ) -> None:
        size = likeness.size
        ordered = np.sort(likeness)
        ranks = np.searchsorted(ordered, likeness)
        copy_ranks = np.searchsorted(ordered, copy_likeness)
        pools = list(zip(_pools(sampled.strata, sampled.domains), _pools(strata, domains), strict=True))
        self._order = np.empty((len(pools), size), np.int64)
        self._windows = np.empty((copy_ranks.size, len(pools), 2), np.int32)
        self._chances = np.empty((copy_ranks.size, len(pools)))  # that this pool or an earlier one is taken
        passed_over = np.ones(copy_ranks.size)
        for level, (pool, copy_pool) in enumerate(pools):
            keys = pool * (size + 1) + ranks
            self._order[level] = np.argsort(keys, kind="stable")
            keys = keys[self._order[level]]
            base = copy_pool * (size + 1)
            start = np.searchsorted(keys, base)
            stop = np.searchsorted(keys, base + size + 1)
            half_width = np.round((stop - start) ** constants.WINDOW_RATE)
            first = np.maximum(np.searchsorted(keys, base + copy_ranks, "left") - half_width, start)
            last = np.minimum(np.searchsorted(keys, base + copy_ranks, "right") + half_width, stop)
            self._windows[:, level] = level * size + np.column_stack([first, last])
            passed_over = passed_over * constants.PRIOR_ROWS / (constants.PRIOR_ROWS + stop - start)
            self._chances[:, level] = 1.0 - passed_over

    def draw(self, weights: Floats, rng: Generator) -> Integers:
        """(draws, copies): within its window, a row is taken in proportion to its weight in that draw."""
        order = self._order.ravel()
        running = np.zeros((len(weights), order.size + 1))
        np.cumsum(weights[:, order] + _LEAST_WEIGHT, axis=1, out=running[:, 1:])
        donors = np.empty((len(weights), len(self._windows)), np.int64)
        _choose(running, order, self._windows, self._chances, rng.random((len(weights), 2)), donors)
        return donors


def _pools(strata: Partition, domains: Partition) -> list[Integers]:
    several = [groups.labels for groups in (domains, strata) if groups.groups > 1]
    cells = [strata.labels * domains.groups + domains.labels] if len(several) == 2 else []
    return [*cells, *several, np.zeros_like(strata.labels)]


@kernel
def _choose(
    running: Floats, order: Integers, windows: np.ndarray, chances: Floats, starts: Floats, donors: Integers
) -> None:
    for draw in range(donors.shape[0]):
        sums = running[draw]
        for copy in range(donors.shape[1]):
            for_pool = starts[draw, 0] + copy * _POOL_STEP
            for_place = starts[draw, 1] + copy * GOLDEN_STEP
            pool = 0
            for level in range(chances.shape[1] - 1):
                pool += for_pool - np.floor(for_pool) >= chances[copy, level]
            place = np.uint64(windows[copy, pool, 0])
            width = np.uint64(windows[copy, pool, 1]) - place
            point = sums[place] + (for_place - np.floor(for_place)) * (sums[place + width] - sums[place])
            while width > 1:
                half = width >> np.uint64(1)
                place += half * np.uint64(sums[place + half] <= point)
                width -= half
            donors[draw, copy] = order[place]
