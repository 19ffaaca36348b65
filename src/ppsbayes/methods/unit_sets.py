"""The unsampled units of a large population, drawn in sets: one value is drawn, and a whole set of units takes it.

A set is far smaller than what a sampled unit stands for, so the noise that it adds is lost in the posterior's own.
"""

from typing import NamedTuple

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers

_MOST_COPIES = 32
_SETS_PER_SAMPLED_UNIT = 32
_FEWEST_SETS, _FEWEST_IN_A_STRATUM = 2**14, 2**9


class UnitSets(NamedTuple):
    """Runs of equal sets. A stratum's runs go from its smallest units, in the largest sets, to its largest units."""

    starts: Integers  # of each run's sets, and the end of the last
    copies: Floats  # the units in each set of a run
    first_runs: Integers  # of each stratum, and the end of the last

    @property
    def stratum_starts(self) -> Integers:
        return self.starts[self.first_runs]

    @property
    def copies_by_set(self) -> Integers:
        return np.repeat(self.copies.astype(np.int64), np.diff(self.starts))


def single_units(counts: Integers) -> UnitSets:
    return UnitSets(np.cumsum([0, *counts]), np.ones(len(counts)), np.arange(len(counts) + 1))


def _most_copies(count: int, rough: bool = False) -> int:
    """In any set of a population with this many unsampled units."""
    return min(max(count // _FEWEST_SETS, 1), count if rough else _MOST_COPIES)


def rough_set_count(unsampled: int, sampled: int) -> int:
    return unsampled // _most_copies(unsampled) + _SETS_PER_SAMPLED_UNIT * sampled


def unit_sets(counts: Integers, pi: Floats, shares: Floats, rough: bool = False) -> UnitSets:
    """For strata of these counts, whose units have these π in these shares: each (strata, bins).

    `rough` is for populations that no user sees, whose sets may be of any size.
    """
    numbers, copies, first_runs = [], [], [0]
    for count, own_pi, own_shares in zip(counts.tolist(), pi, shares, strict=True):
        most = min(_most_copies(int(counts.sum()), rough), max(count // _FEWEST_IN_A_STRATUM, 1))
        placed = 0
        for size in (2**power for power in reversed(range(most.bit_length()))):
            small_enough = count * own_shares[size * _SETS_PER_SAMPLED_UNIT * own_pi <= 1.0].sum()
            if number := (count - placed if size == 1 else (min(int(small_enough), count) - placed) // size):
                numbers.append(number)
                copies.append(float(size))
                placed += number * size
        first_runs.append(len(numbers))
    return UnitSets(np.cumsum([0, *numbers]), np.array(copies), np.array(first_runs))
