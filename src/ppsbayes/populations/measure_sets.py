"""The quantities of populations whose units come in sets, as they would be if each set were written out."""

import numpy as np

from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.populations.measure import BY_STRATUM, Room, in_order
from ppsbayes.quantities import DISTRIBUTION, DISTRIBUTION_LEVELS, Quantities


def measure_sets(values: Floats, copies: Floats, quantities: Quantities, room: Room, edges: Integers) -> Arrays:
    """As `measure`. Column j of `values` stands for `copies[j]` units, and `edges` bound the strata's columns."""
    whole = _Ordered(values, copies, edges[[0, -1]], room)
    found = dict(zip(quantities.names, whole.evaluate(quantities)[..., 0].T.copy(), strict=True))
    found[DISTRIBUTION] = whole.quantiles(DISTRIBUTION_LEVELS)[..., 0]
    if edges.size > 2:
        found[BY_STRATUM] = _Ordered(values, copies, edges, room).evaluate(quantities)
    return found


class _Ordered:
    """Each run of each row in order. Values that agree to about ten digits may stand in either order."""

    def __init__(self, values: Floats, copies: Floats, edges: Integers, room: Room) -> None:
        from ppsbayes.populations.sets_kernel import add_in_order, tag

        self._values, self._copies, self._firsts = values, copies, edges[:-1]
        self._mask, tagged = 2 ** values.shape[1].bit_length() - 1, room.like(values, "tagged")
        tag(values.view(np.int64), self._mask, tagged.view(np.int64))
        self._tags = in_order(tagged, edges[None], [], True, room).view(np.int64)
        self._ends, self._sums = tagged, np.empty((2, len(values), edges.size - 1))
        add_in_order(values, copies, self._tags, self._mask, edges, self._ends, self._sums)
        self._sizes = np.add.reduceat(copies, self._firsts)

    def quantiles(self, probabilities: Floats) -> Floats:
        """(rows, probabilities, runs), by NumPy's default rule."""
        position, rows = np.outer(probabilities, self._sizes - 1), np.arange(len(self._values))[:, None, None]
        before = rows * self._sizes.sum() + self._sizes.cumsum() - self._sizes
        places = (self._ends.ravel().searchsorted(before + whole(position), "right") for whole in (np.floor, np.ceil))
        below, above = (self._values[rows, self._tags.take(own) & self._mask] for own in places)
        return below + (position % 1) * (above - below)

    def evaluate(self, quantities: Quantities) -> Floats:
        """(rows, names, runs)."""
        (total, moment), sizes = self._sums, self._sizes
        least, *quantiles = self.quantiles(np.array([0.0, *quantities.probabilities])).swapaxes(0, 1)
        columns = [total, total / sizes, *quantiles]
        for cutoff in quantities.cutoffs:
            columns.append(np.add.reduceat(self._copies * (self._values > cutoff), self._firsts, axis=1) / sizes)
        if quantities.gini:
            gini = np.divide(2.0 * moment - sizes * total, sizes * total, out=np.zeros_like(total), where=total > 0)
            columns.append(np.where(least >= 0, gini, np.nan))
        return np.stack(columns, axis=1)
