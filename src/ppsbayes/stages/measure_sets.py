"""The quantities of populations whose units come in sets, as they would be if each set were written out."""

import numpy as np

from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.quantities import Quantities
from ppsbayes.stages.measure import BY_STRATUM, Room, in_order
from ppsbayes.store.records import DISTRIBUTION, DISTRIBUTION_LEVELS


def measure_sets(values: Floats, copies: Floats, quantities: Quantities, room: Room, edges: Integers) -> Arrays:
    """As `measure`. Column j of `values` stands for `copies[j]` units, and `edges` bound the strata's columns."""
    whole = _Ordered(values, copies, edges[[0, -1]], room)
    found = dict(zip(quantities.names, whole.evaluate(quantities)[..., 0].T.copy(), strict=True))
    found[DISTRIBUTION] = whole.quantiles(DISTRIBUTION_LEVELS)[..., 0]
    if edges.size > 2:
        found[BY_STRATUM] = _Ordered(values, copies, edges, room).evaluate(quantities)
    return found


class _Ordered:
    """Each run of each row sorted, and all laid end to end."""

    def __init__(self, values: Floats, copies: Floats, edges: Integers, room: Room) -> None:
        rows, width = values.shape
        # The last bits of a value give way to its column, so that sorting the values alone tells where each was.
        mask, tagged = 2 ** width.bit_length() - 1, room.like(values, "tagged")
        np.bitwise_and(values.view(np.int64), ~mask, out=(bits := tagged.view(np.int64)))
        bits |= np.arange(width)
        columns = in_order(tagged, edges[None], [], True, room).view(np.int64)
        columns &= mask
        self._copies = copies.take(columns, out=room.like(values, "copies"), mode="clip").ravel()
        columns += (firsts := width * np.arange(rows)[:, None])
        self._values = values.take(columns, out=tagged, mode="clip").ravel()
        self._ends = np.cumsum(self._copies, out=room.like(values, "ends").ravel())
        self._starts, self._sizes = firsts + edges[:-1], np.add.reduceat(copies, edges[:-1])
        self._before = self._ends[self._starts] - self._copies[self._starts]

    def quantiles(self, probabilities: Floats) -> Floats:
        """(rows, probabilities, runs), by NumPy's default rule."""
        position = np.outer(probabilities, self._sizes - 1)
        below, above = (
            self._values[self._ends.searchsorted(self._before[:, None] + whole(position), "right")]
            for whole in (np.floor, np.ceil)
        )
        return below + (position % 1) * (above - below)

    def evaluate(self, quantities: Quantities) -> Floats:
        """(rows, names, runs)."""
        total = self._sums(amounts := self._values * self._copies)
        columns = [total, total / self._sizes, *self.quantiles(np.array(quantities.probabilities)).swapaxes(0, 1)]
        columns += [self._sums(self._copies * (self._values > cutoff)) / self._sizes for cutoff in quantities.cutoffs]
        if quantities.gini:
            amounts *= self._ends - 0.5 * self._copies
            spread = 2.0 * self._sums(amounts) - (2.0 * self._before + self._sizes) * total
            gini = np.divide(spread, self._sizes * total, out=np.zeros_like(total), where=total > 0)
            columns.append(np.where(self._values[self._starts] >= 0, gini, np.nan))
        return np.stack(columns, axis=1)

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts.ravel()).reshape(self._starts.shape)
