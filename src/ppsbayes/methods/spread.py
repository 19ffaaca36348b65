"""How each group's weight is spread over the sampling units, and so how many degrees of freedom its variance has."""

from functools import cached_property

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers, ratio
from ppsbayes.numerics.distinct import combinations
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.weighting import Replicates, Stage, Weighting

_LEFT_OUT = 0.8  # a replicate's factor on a cluster that it leaves out is 0, or Fay's coefficient, which is below this
_RAISED = 2.0 - _LEFT_OUT  # and that on its partner is above this


def varying_units(weighting: Weighting) -> Stage:
    """The rows that move together: clusters, a certain cluster's rows, or rows that the replicates treat alike."""
    first = weighting.stages[0]
    if weighting.replicates and not weighting.clustered:
        units = _clusters_of(weighting.replicates.factors)
        return Stage(units, np.zeros(units.max() + 1, np.int64), np.ones(units.max() + 1))
    if len(weighting.stages) == 1:
        return first
    second = weighting.stages[1]
    certain = first.corrections[first.units] == 0
    return Stage(
        units=np.where(certain, first.strata.size + second.units, first.units),
        strata=np.concatenate([first.strata, first.strata.max() + 1 + second.strata]),
        corrections=np.concatenate([first.corrections, second.corrections]),
    )


def _clusters_of(factors: Floats) -> Integers:
    """Rows that the same replicates leave out; or raise, as a paired jackknife never leaves out one of each pair."""
    flags = factors < _LEFT_OUT
    is_always_in = ~flags.any(axis=1)
    flags[is_always_in] = factors[is_always_in] > _RAISED
    return _patterns(np.column_stack([flags, is_always_in]))


def _patterns(flags: np.ndarray) -> Integers:
    """Numbers the distinct rows, 32 columns at a time: NumPy's `unique` of whole rows is ten times slower."""
    packed = np.packbits(flags, axis=1)
    words = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 4)))).view(np.uint32)
    return combinations(words.T, len(flags))


class Spread:
    """A cell is the rows of one group in one sampling unit. `weights` are 0 for rows that did not answer."""

    def __init__(self, weighting: Weighting, units: Stage, weights: Floats, groups: Partition) -> None:
        self._replicates = weighting.replicates
        self._stage = units
        keys, self._first_rows, labels = np.unique(
            groups.labels * units.strata.size + units.units, return_index=True, return_inverse=True
        )
        self.cells = Partition(labels, keys.size)  # of the rows
        self.groups = Partition(keys // units.strata.size, groups.groups)  # of the cells
        self.units: Integers = keys % units.strata.size
        self.row_shares = ratio(weights, groups.sums(weights)[groups.labels])
        self.shares = self.cells.sums(self.row_shares)
        self.corrections = units.corrections[self.units]

    @property
    def counts(self) -> Floats:
        """Of the units drawn at random in which each group has an answer."""
        return self.groups.sums(((self.shares > 0) & (self.corrections > 0)).astype(float))

    @cached_property
    def degrees(self) -> Floats:
        """Satterthwaite's, were the cells' means equally variable. One is spent on the group's own mean."""
        variances = self.corrections * self.shares**2
        if self._replicates:
            of_design = self._degrees_of_replicates(self._replicates)
        else:
            of_design = self._degrees_of_strata(variances)
        effective_cells = ratio(self.groups.sums(np.sqrt(variances)) ** 2, self.groups.sums(variances))
        return np.clip(of_design, 0.0, np.maximum(effective_cells - 1.0, 0.0))

    def _degrees_of_strata(self, variances: Floats) -> Floats:
        strata = self._stage.strata
        count = strata.max() + 1
        keys, labels = np.unique(self.groups.labels * count + strata[self.units], return_inverse=True)
        crossings = Partition(labels, keys.size)
        squares = crossings.sums(variances**2)
        others = np.maximum(np.bincount(strata)[keys % count] - 1.0, 1.0)
        products = (crossings.sums(variances) ** 2 - squares) / others**2
        groups = Partition(keys // count, self.groups.groups)
        return ratio(self.groups.sums(variances) ** 2, groups.sums(squares + products))

    def _degrees_of_replicates(self, replicates: Replicates) -> Floats:
        deviations = self.shares[:, None] * (replicates.factors[self._first_rows] - 1.0)
        ends = np.cumsum(self.groups.sizes).astype(np.int64)
        found = []
        for own in np.split(deviations, ends[:-1]):
            products = own.T @ own if len(own) > own.shape[1] else own @ own.T
            found.append(ratio(np.trace(products) ** 2, np.sum(products**2)))
        return np.array(found)
