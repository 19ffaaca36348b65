"""Rows put in order, group by group and ascending in each. Every population is measured in this form."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.populations.rows import Labels


class Runs(NamedTuple):
    """Each array has a line for each draw, or one for them all."""

    values: Floats
    order: NDArray[np.uint32]  # where each value's count stands among the counts
    edges: Integers  # at which the groups start, and then the end
    is_in_place: bool = False  # the rows themselves are in this order

    @property
    def groups(self) -> int:
        return self.edges.shape[1] - 1

    @classmethod
    def of_whole(cls, values: Floats) -> Self:
        order = _nearly_ascending(values)
        ascending = _along_rows(values, order)
        for draw in np.flatnonzero((ascending[:, 1:] < ascending[:, :-1]).any(axis=1)):
            places = np.argsort(ascending[draw], kind="stable")  # which is quick when few are out of place
            order[draw] = order[draw, places]
            ascending[draw] = ascending[draw, places]
        edges = np.tile([0, values.shape[1]], (len(values), 1))
        return cls(ascending, order.astype(np.uint32), edges, _is_in_place(order))

    def split(self, labels: Labels, groups: int) -> Self:
        """The whole's one run, as a run for each group. `labels` are in the rows' own order."""
        from ppsbayes.populations.measure_kernel import split_runs

        values = np.empty_like(self.values)
        order = np.empty_like(self.order)
        edges = np.zeros((len(values), groups + 1), np.int64)
        split_runs(self.values, self.order, np.array(labels, np.uint16, order="C"), values, order, edges)
        return type(self)(values, order, edges, _is_in_place(order))

    def measure(
        self,
        counts: Floats,
        probabilities: Floats,
        cutoffs: Floats,
        gini: bool,
        sums: Floats,
        quantiles: Floats,
        shares: Floats,
    ) -> None:
        """Fill the last three, each (draws, groups, columns). Only the kernels that are needed get compiled."""
        from ppsbayes.populations.measure_kernel import UNITS, rank_runs

        self._add_up(counts, probabilities, sums, quantiles)
        if gini:
            rank_runs(self.values, self.order, self.edges, counts, np.empty(1), sums)
        for column, cutoff in enumerate(cutoffs):
            sides = np.zeros((len(counts), 2 * self.groups, sums.shape[2]))
            self._cut_at(cutoff)._add_up(counts, probabilities[:0], sides, quantiles)
            below = sides[:, 0::2, UNITS]
            above = sides[:, 1::2, UNITS]
            np.divide(above, below + above, out=shares[..., column], where=below + above > 0)  # exact at 0 and 1

    def _add_up(self, counts: Floats, probabilities: Floats, sums: Floats, quantiles: Floats) -> None:
        from ppsbayes.populations.measure_kernel import CHUNK, measure_runs

        scratch = np.empty((2, CHUNK + self.values.shape[1] // CHUNK))
        measure_runs(*self, counts, probabilities, scratch, sums, quantiles)

    def cuts(self, cutoff: float) -> Integers:
        """Each run's first place above it."""
        from ppsbayes.populations.measure_kernel import cut_runs

        cuts = np.empty((len(self.edges), self.groups), np.int64)
        cut_runs(self.values, self.edges, cutoff, cuts)
        return cuts

    def _cut_at(self, cutoff: float) -> Self:
        """Each run as two: its values up to the cutoff, and those above."""
        edges = np.repeat(self.edges, 2, axis=1)[:, :-1].copy()
        edges[:, 1::2] = self.cuts(cutoff)
        return self._replace(edges=edges)


def _is_in_place(order: np.ndarray) -> bool:
    return len(order) == 1 and bool(np.all(order[0, :-1] < order[0, 1:]))


def _nearly_ascending(values: Floats) -> Integers:
    """Each row's place takes that of its value's last digits, because a sort costs a third of an argsort."""
    mask = (1 << values.shape[1].bit_length()) - 1
    bits = values.view(np.int64)
    keys = bits >> 63  # whole numbers in the order of the values: the other bits of a negative one are inverted
    keys &= np.iinfo(np.int64).max
    keys ^= bits
    keys &= ~mask
    keys |= np.arange(values.shape[1])
    keys.sort(axis=1)
    keys &= mask
    return keys


def _along_rows(array: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`take_along_axis`, in a third of its time."""
    return array.take(places + array.shape[1] * np.arange(len(array))[:, None])
