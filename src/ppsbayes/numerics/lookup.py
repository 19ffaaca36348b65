"""Reading a table at a fractional index, in a kernel."""

import numpy as np

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import inline


@inline
def index(place: float) -> np.uint32:
    """Unsigned, which spares the test for a negative index."""
    return np.uint32(np.int32(place))


@inline
def between(table: Floats, place: float) -> float:
    below = index(place)
    return table[below] + (place - np.int32(place)) * (table[below + np.uint32(1)] - table[below])
