"""Order statistics by histograms of the bits of doubles, and a counting sort by domain.

A histogram says in which bucket each wanted rank lies. Only those buckets are filled, and refined in the same way.
"""

import math

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import inline, kernel, subroutine

_MAGNITUDE = 2**63 - 1
_MOST_BUCKETS = 4096  # their counts stay in the fastest cache
_MOST_BUCKETS_OF_A_SORT = 2**16  # which gains more from seldom needing a second pass
_FEW = 32  # so many values are ranked by comparing each with all


@inline
def _ordinal(bits: int) -> int:
    """Ordered as the doubles are. It is its own inverse."""
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@inline
def _closed_up(bits: int, least: int) -> int:
    """An ordinal without the empty stretch between 0 and the least magnitude, which would waste most buckets."""
    distance = max((bits & _MAGNITUDE) - least + 1, 0)
    return -distance if bits < 0 else distance


@subroutine
def _rank_few(values: Integers, ordered: Integers, spare: Integers) -> None:
    """Padded, so that all of the inner loop is vector instructions. Equal values take their places in turn."""
    for i in range(_FEW):
        spare[i], spare[_FEW + i] = _MAGNITUDE, 0
    for i in range(values.size):
        spare[i] = _ordinal(values[i])
    padded = spare[:_FEW]  # a constant length would be unrolled instead
    for i in range(values.size):
        own, place = spare[i], 0
        for j in range(padded.size):
            place += padded[j] < own
        ordered[np.uint64(place + spare[np.uint64(_FEW + place)])] = _ordinal(own)
        spare[np.uint64(_FEW + place)] += 1


@subroutine
def _histogram(values: Integers, keys: np.ndarray, counts: np.ndarray) -> int:
    """Each value's bucket, and the count in each. Returns how many buckets there are, or 0 if all values are equal."""
    size, least, low, high = values.size, _MAGNITUDE, _MAGNITUDE, -_MAGNITUDE - 1
    for i in range(size):
        magnitude, ordinal = values[i] & _MAGNITUDE, _ordinal(values[i])
        least = min(least, magnitude if magnitude else _MAGNITUDE)
        low, high = min(low, ordinal), max(high, ordinal)
    low, high = _closed_up(_ordinal(low), least), _closed_up(_ordinal(high), least)
    if low == high:
        return 0
    span, shift = np.uint64(high - low), np.uint64(0)
    while span >> shift >= np.uint64(min(size, counts.size)):
        shift += np.uint64(1)
    for i in range(size):
        keys[i] = np.uint64(_closed_up(values[i], least) - low) >> shift
    buckets = int(np.int64(span >> shift)) + 1
    for bucket in range(buckets):
        counts[bucket] = 0
    for i in range(size):
        counts[keys[i]] += 1
    return buckets


@subroutine
def _fill(values: Integers, keys: np.ndarray, places: np.ndarray, ordered: Integers, spare: Integers) -> None:
    """Put each value at its bucket's next place in `ordered`, unless that is negative. The two may overlap."""
    kept = np.uint64(0)
    for i in range(values.size):
        key = keys[i]
        spare[kept], keys[kept] = values[i], key
        kept += np.uint64(places[key] >= 0)
    for i in range(np.int64(kept)):
        ordered[np.uint64(places[keys[i]])] = spare[i]
        places[keys[i]] += 1


@subroutine
def _wanted_ranks(probabilities: Floats, start: int, size: int, ranks: Integers) -> int:
    """Those on both sides of each of the ascending probabilities, without repeats."""
    count = 0
    for probability in probabilities:
        position = probability * (size - 1)
        for rank in range(start + math.floor(position), start + math.ceil(position) + 1):
            if count == 0 or rank > ranks[count - 1]:
                ranks[count] = rank
                count += 1
    return count


@subroutine
def _choose(counts: np.ndarray, start: int, ranks: Integers, rank: int, end: int, waiting: Integers) -> int:
    """Turn each count into its bucket's first place, or -1 if it has none of the ranks. Lists and counts the others."""
    chosen = 0
    for bucket in range(counts.size):
        stop, counts[bucket] = start + counts[bucket], -1
        if rank < end and ranks[rank] < stop:
            counts[bucket], waiting[chosen, 2] = start, rank
            while rank < end and ranks[rank] < stop:
                rank += 1
            waiting[chosen, 0], waiting[chosen, 1], waiting[chosen, 3] = start, stop, rank
            chosen += 1
        start = stop
    return chosen


@subroutine
def _choose_all(counts: np.ndarray, start: int, waiting: Integers) -> int:
    """The same for a full sort. Neighbouring buckets are listed as one while they hold few values."""
    chosen, waiting[0, 0] = 0, start
    for bucket in range(counts.size):
        stop, counts[bucket] = start + counts[bucket], start
        if stop - waiting[chosen, 0] > _FEW and stop > start > waiting[chosen, 0]:
            waiting[chosen, 1], waiting[chosen + 1, 0] = start, start
            chosen += 1
        start = stop
    waiting[chosen, 1] = start
    return chosen + 1


@kernel
def place_quantiles(bits: Integers, edges: Integers, probabilities: Floats, fully: bool, ordered: Integers) -> None:
    """Write in `ordered` what a sort of each run would leave at the places of these quantiles, or everywhere."""
    width = bits.shape[1]
    keys, spare = np.empty(width, np.uint16), np.empty(max(width, 2 * _FEW), np.int64)
    counts = np.empty(_MOST_BUCKETS_OF_A_SORT if fully else _MOST_BUCKETS, np.int32)
    ranks = np.empty(2 * probabilities.size, np.int64)
    most = width + 1 if fully else ranks.size + 1
    waiting = np.empty((most, 4), np.int64)  # a stretch of the row, and its stretch of `ranks`
    for row in range(bits.shape[0]):
        bounds, target = edges[row % edges.shape[0]], ordered[row]
        for run in range(bounds.size - 1):
            waiting[0, 0], waiting[0, 1], waiting[0, 2] = bounds[run], bounds[run + 1], 0
            waiting[0, 3] = _wanted_ranks(probabilities, bounds[run], bounds[run + 1] - bounds[run], ranks)
            source, pending = bits[row], 1
            while pending:
                pending -= 1
                start, stop = waiting[pending, 0], waiting[pending, 1]
                rank, end, values = waiting[pending, 2], waiting[pending, 3], source[start:stop]
                source = target
                if values.size <= _FEW:
                    _rank_few(values, target[start:stop], spare)
                    continue
                buckets = _histogram(values, keys, counts)
                if buckets == 0:
                    target[start:stop] = values[0]
                    continue
                if fully:
                    pending += _choose_all(counts[:buckets], start, waiting[pending:])
                else:
                    pending += _choose(counts[:buckets], start, ranks, rank, end, waiting[pending:])
                _fill(values, keys, counts, target, spare)


@kernel
def group(values: Floats, places: np.ndarray, grouped: Floats, edges: Integers) -> None:
    """Each row's values in runs by their places. `edges` comes as zeros, and leaves as the runs' bounds."""
    for row in range(values.shape[0]):
        source, labels, target, ends = values[row], places[row], grouped[row], edges[row, 1:]
        for i in range(source.size):
            ends[labels[i]] += 1
        taken = 0
        for label in range(ends.size):
            ends[label], taken = taken, taken + ends[label]
        for i in range(source.size):
            target[np.uint64(ends[labels[i]])] = source[i]
            ends[labels[i]] += 1
