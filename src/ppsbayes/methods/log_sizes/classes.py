"""The classes that a unit's value may be in: one for each value that recurs, then other losses and other gains."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.outcome import Outcome

_MOST_HEAPS, _HEAP_SHARE = 4, 0.1


@dataclass(frozen=True)
class Classes:
    fixed: Floats  # ascending
    signs: Floats  # of the classes whose values vary

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        """There are two classes at least where the sample has one value only, so that another remains possible."""
        values, counts = np.unique(outcome.y, return_counts=True)
        others = np.setdiff1d(outcome.observed_y, values)
        if outcome.kind.name == "binary":
            return cls(np.array([0.0, 1.0]), np.empty(0))
        if not values.any():
            return cls(np.sort([0.0, others[np.abs(others).argmin()] if others.size else 1.0]), np.empty(0))
        if outcome.kind.name == "levels" and values.size + others.size > 1:
            return cls(values if values.size > 1 else np.union1d(values, others), np.empty(0))
        if values.size == 1:
            return cls(values, np.sign(values))
        # On a lattice every common value recurs, so a heap must stand out from the values beside it.
        adjacent = np.diff(values) < 1.5 * outcome.kind.step
        beside = np.maximum(np.append(0, adjacent * counts[:-1]), np.append(adjacent * counts[1:], 0))
        heaped = counts >= max(3, _HEAP_SHARE * counts.sum(), np.sort(counts)[-_MOST_HEAPS:][0])
        heaped &= counts >= 3 * beside + 2
        heaped[-1] |= counts[-1] >= 3 * counts[-3:-1].max()  # a ceiling
        # Some value must be left from which to learn what else there may be.
        heaped &= not np.all(heaped | (values == 0))
        fixed = heaped | (values == 0) | ((values == 1) & (outcome.kind.name == "share"))
        return cls(values[fixed], np.unique(np.sign(values[~fixed])))

    @property
    def values(self) -> Floats:
        return np.concatenate([self.fixed, self.signs])

    @property
    def splits(self) -> range:
        return range(self.values.size - 1)

    def members(self, y: Floats) -> Integers:
        varying = self.fixed.size + np.searchsorted(self.signs, np.sign(y))
        return np.where(np.isin(y, self.fixed), np.searchsorted(self.fixed, y), varying)
