"""Sorting values that each stand for several units. A value's last bits give way to its column."""

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import kernel


@kernel
def tag(bits: Integers, mask: int, tagged: Integers) -> None:
    for row in range(bits.shape[0]):
        source, target = bits[row], tagged[row]
        for column in range(source.size):
            target[column] = (source[column] & ~mask) | column


@kernel
def add_in_order(
    values: Floats, copies: Floats, tags: Integers, mask: int, edges: Integers, ends: Floats, sums: Floats
) -> None:
    """From sorted tags: `ends`, the units so far over all rows, and for each run Σ y and Σ y·rank, (2, rows, runs)."""
    units = 0.0
    for row in range(values.shape[0]):
        source, order, counted = values[row], tags[row], ends[row]
        for run in range(edges.size - 1):
            before, total, moment = units, 0.0, 0.0
            for place in range(np.uint64(edges[run]), np.uint64(edges[run + 1])):
                column = np.uint64(order[place] & mask)
                amount = source[column] * copies[column]
                total, moment = total + amount, moment + amount * (units - before + 0.5 * copies[column])
                units += copies[column]
                counted[place] = units
            sums[0, row, run], sums[1, row, run] = total, moment
