"""The lowest few of each unit's draws, kept as the draws pass by."""

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import kernel


@kernel
def keep_lowest(draws: Floats, sign: float, tails: Floats, limits: Floats) -> None:
    """Of `sign` times the draws. `tails` is (units, kept), each row a heap with its largest first.

    `limits` repeats those largest, so that a draw which is not kept touches no heap.
    """
    kept = tails.shape[1]
    for unit in range(draws.shape[1]):
        for row in range(draws.shape[0]):
            value = sign * draws[row, unit]
            if value < limits[unit]:
                place, child = 0, 1
                while child < kept:
                    child += child + 1 < kept and tails[unit, child + 1] > tails[unit, child]
                    if tails[unit, child] <= value:
                        break
                    tails[unit, place], place, child = tails[unit, child], child, 2 * child + 1
                tails[unit, place] = value
                limits[unit] = tails[unit, 0]
