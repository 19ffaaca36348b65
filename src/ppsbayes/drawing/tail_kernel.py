"""The lowest few of each unit's draws, kept as the draws pass by."""

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import kernel


@kernel
def keep_lowest(draws: Floats, sign: float, tails: Floats) -> None:
    """Of `sign` times the draws. `tails` is (units, kept), each row descending.

    Insertion has no branch, which makes it faster than a heap.
    """
    last = tails.shape[1] - 1
    for unit in range(draws.shape[1]):
        for row in range(draws.shape[0]):
            value = sign * draws[row, unit]
            if value < tails[unit, 0]:
                for place in range(last):
                    tails[unit, place] = max(tails[unit, place + 1], min(value, tails[unit, place]))
                tails[unit, last] = min(value, tails[unit, last])
