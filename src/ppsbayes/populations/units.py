"""Single units put in order, as `Runs`. They have no counts to carry along, so values alone are sorted."""

from itertools import pairwise

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.pieces import edges_of_pieces
from ppsbayes.populations.rows import Labels
from ppsbayes.populations.runs import Runs

_FEWEST_BINNED = 2**12  # units of a group. Fewer are sorted as quickly as they are put in bins
_MOST_BINS = 2**10  # so that the places being written stay in the nearest caches
_UNITS_A_BIN = 64  # as many are sorted in the time that a call of NumPy takes


class UnitGroups:
    """They are quickest where the units of a group stand in long pieces."""

    def __init__(self, labels: Labels, groups: int) -> None:
        edges = edges_of_pieces(labels)
        of_pieces = labels[edges[:-1]]
        order = np.argsort(of_pieces, kind="stable")
        self._sizes = np.bincount(of_pieces, np.diff(edges), groups).astype(np.int64)
        self._edges = np.concatenate([[0], np.cumsum(self._sizes)])
        self._pieces = np.column_stack([edges[:-1], edges[1:]])[order]
        self._firsts = np.searchsorted(of_pieces[order], np.arange(groups + 1))
        self._order: np.ndarray = np.zeros((0, labels.size), np.uint32)

    def ascending(self, values: Floats) -> Runs:
        from ppsbayes.populations.unit_kernel import copy_pieces

        runs = self._empty_runs(values)
        copy_pieces(values, self._pieces, runs.values)
        for start, stop in pairwise(self._edges.tolist()):
            runs.values[:, start:stop].sort()
        return runs

    def partitioned(self, values: Floats, probabilities: Floats, cutoffs: Floats) -> Runs:
        """As by `np.partition`: in order only around these quantiles and cutoffs, which takes a third of the time."""
        if self._sizes.max() < _FEWEST_BINNED:
            return self.ascending(values)
        runs = self._empty_runs(values)
        bin_edges = self._fill_by_bin(values, runs.values)
        places = self._places_read(runs, probabilities, cutoffs)
        end_to_end = runs.values.ravel()
        found = np.unique(bin_edges.searchsorted(places, "right"))
        for start, stop in zip(bin_edges[found - 1].tolist(), bin_edges[found].tolist(), strict=True):
            end_to_end[start:stop].sort()
        return runs

    def _empty_runs(self, values: Floats) -> Runs:
        """All rows share the first count."""
        draws = len(values)
        if len(self._order) != draws:
            self._order = np.zeros(values.shape, np.uint32)  # never written, so a large one takes no memory
        return Runs(np.empty_like(values), self._order, np.tile(self._edges, (draws, 1)))

    def _fill_by_bin(self, values: Floats, binned: Floats) -> Integers:
        """The bins' edges, with the draws end to end."""
        from ppsbayes.populations.unit_kernel import bin_pieces

        most = np.minimum(self._sizes // _UNITS_A_BIN + 1, _MOST_BINS)
        edges = np.full(len(values) * most.sum() + 1, values.size)
        scratch = np.empty(self._sizes.max(), np.uint16), np.empty(_MOST_BINS, np.uint32)
        bin_pieces(values, self._pieces, self._firsts, self._edges, most, *scratch, binned, edges)
        return edges

    def _places_read(self, runs: Runs, probabilities: Floats, cutoffs: Floats) -> Integers:
        """Of the units on either side of each quantile and cutoff, with the draws end to end."""
        draws, units = runs.values.shape
        ranks = np.ceil(probabilities[:, None] * (self._sizes - 1.0)).astype(np.int64)
        at_quantiles = np.tile((self._edges[:-1] + ranks).ravel(), (draws, 1))
        above = np.hstack([at_quantiles, *map(runs.cuts, cutoffs)]) + units * np.arange(draws)[:, None]
        return np.clip([above - 1, above], 0, runs.values.size - 1)
