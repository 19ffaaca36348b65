"""The first part of a bucket sort, on the bits of doubles."""

import numpy as np

from ppsbayes.numerics.arrays import Integers
from ppsbayes.numerics.jit import kernel, subroutine

_MAGNITUDE = 2**63 - 1


@subroutine
def _distribute(values: Integers, keys: Integers, copy: Integers, ends: Integers) -> bool:
    """Into buckets that are even in log |y|, from its least value above 0. False if all would fall in one."""
    size, least, low, high = values.size, _MAGNITUDE, _MAGNITUDE, -_MAGNITUDE
    for i in range(size):
        copy[i], magnitude = values[i], values[i] & _MAGNITUDE
        least = min(least, magnitude if magnitude else _MAGNITUDE)
    for i in range(size):
        distance = max((copy[i] & _MAGNITUDE) - least + 2, 0) >> 1  # halved, so that the range cannot overflow
        keys[i] = -distance if copy[i] < 0 else distance
        low, high = min(low, keys[i]), max(high, keys[i])
    if low == high:
        return False
    shift = 0
    while (high - low) >> shift >= size:
        shift += 1
    ends[: size + 1] = 0
    for i in range(size):
        keys[i] = (keys[i] - low) >> shift
        ends[np.uint64(keys[i] + 1)] += 1
    for bucket in range(size):
        ends[bucket + 1] += ends[bucket]
    for i in range(size):
        place = ends[np.uint64(keys[i])]
        values[np.uint64(place)], ends[np.uint64(keys[i])] = copy[i], place + 1
    return True


@kernel
def into_buckets(bits: Integers, start: int, stop: int, most: int) -> None:
    """Order these columns of each row as buckets of at most `most` values, or of all but equal ones."""
    size = stop - start
    keys, copy, ends = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size + 1, np.int64)
    waiting = np.empty((size // most + 1, 2), np.int64)
    for row in range(bits.shape[0]):
        waiting[0, 0], waiting[0, 1], count = start, stop, 1
        while count:
            count -= 1
            first, last, taken = waiting[count, 0], waiting[count, 1], 0
            if _distribute(bits[row, first:last], keys, copy, ends):
                for bucket in range(last - first):
                    if ends[bucket] - taken > most:
                        waiting[count, 0], waiting[count, 1] = first + taken, first + ends[bucket]
                        count += 1
                    taken = ends[bucket]
