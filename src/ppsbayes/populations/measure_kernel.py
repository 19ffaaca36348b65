"""A group's sums and quantiles, from its rows in ascending order."""

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import in_place_kernel, subroutine
from ppsbayes.numerics.power_sums import power_sums
from ppsbayes.numerics.scalars import greater

UNITS, TOTAL, RANK_MOMENT, LEAST = range(4)  # the columns of `sums`
CHUNK = 128  # rows that are summed at once. A quantile is then sought row by row in one chunk alone


@subroutine
def _fetch(counts: Floats, scratch: Floats) -> None:
    """Read in turn, they come into cache three times as fast as when they are gathered."""
    scratch[0] = power_sums(counts, counts, 0.0, 0, counts.size)[0]


@subroutine
def _quantile(values: Floats, counts: Floats, order: np.ndarray, row: int, before: float, position: float) -> float:
    """NumPy's, at this position among a run's units. `before` of them come before `row`."""
    while row < values.size - 1 and (counts[order[row]] == 0.0 or before + counts[order[row]] - 1.0 < position):
        before += counts[order[row]]
        row += 1
    while counts[order[row]] == 0.0:  # rounding led past the last unit
        row -= 1
        before = position
    previous = greater(row - 1, 0)
    while previous > 0 and counts[order[previous]] == 0.0:
        previous -= 1
    if counts[order[previous]] == 0.0:
        return values[row]
    return values[row] - greater(before - position, 0.0) * (values[row] - values[previous])


@in_place_kernel
def measure_runs(
    ascending: Floats,
    orders: np.ndarray,
    edges: Integers,
    is_in_place: bool,
    all_counts: Floats,
    probabilities: Floats,
    scratch: Floats,
    sums: Floats,
    quantiles: Floats,
) -> None:
    """Fill the last two, each (draws, groups, columns). The first four are `Runs`, and probabilities ascend.

    A draw has a count for each row, or one that they share. `scratch` has two lines, each with room for a chunk's
    counts and for every chunk's sum.
    """
    gathered = scratch[0]
    for draw in range(len(all_counts)):
        own = draw % len(ascending)
        counts = all_counts[draw]
        is_shared = counts.size == 1
        if is_shared:
            for row in range(CHUNK):
                gathered[row] = counts[0]
        elif not is_in_place:
            _fetch(counts, gathered)
        for group in range(sums.shape[1]):
            run = slice(edges[own, group], edges[own, group + 1])
            values = ascending[own][run]
            order = orders[own][run]
            of_chunks = scratch[1][: (values.size + CHUNK - 1) // CHUNK]
            units = 0.0
            total = 0.0
            for chunk in range(of_chunks.size):
                rows = order[chunk * CHUNK : (chunk + 1) * CHUNK]
                weights = counts[run.start + chunk * CHUNK :] if is_in_place else gathered
                if not (is_in_place or is_shared):
                    for row in range(rows.size):
                        gathered[row] = counts[rows[row]]
                of_chunks[chunk], more, _ = power_sums(weights, values[chunk * CHUNK :], 0.0, 0, rows.size)
                units += of_chunks[chunk]
                total += more
            sums[draw, group, UNITS] = units
            sums[draw, group, TOTAL] = total
            if not units > 0.0:
                continue

            chunk = 0
            before = 0.0
            for column in range(probabilities.size):
                position = probabilities[column] * (units - 1.0)
                while chunk + 1 < of_chunks.size and before + of_chunks[chunk] - 1.0 < position:
                    before += of_chunks[chunk]
                    chunk += 1
                quantiles[draw, group, column] = _quantile(values, counts, order, chunk * CHUNK, before, position)


@in_place_kernel
def cut_runs(ascending: Floats, edges: Integers, cutoff: float, cuts: Integers) -> None:
    """Fill `cuts` with each run's first place above the cutoff."""
    for draw in range(len(cuts)):
        for group in range(cuts.shape[1]):
            start = edges[draw, group]
            stop = edges[draw, group + 1]
            while start < stop:
                middle = (start + stop) // 2
                if ascending[draw, middle] > cutoff:
                    stop = middle
                else:
                    start = middle + 1
            cuts[draw, group] = start


@in_place_kernel
def rank_runs(
    ascending: Floats, orders: np.ndarray, edges: Integers, all_counts: Floats, scratch: Floats, sums: Floats
) -> None:
    """Given UNITS, fill LEAST and RANK_MOMENT, which is the Gini times the total times the units."""
    for draw in range(len(all_counts)):
        own = draw % len(ascending)
        counts = all_counts[draw]
        _fetch(counts, scratch)
        for group in range(sums.shape[1]):
            run = slice(edges[own, group], edges[own, group + 1])
            values = ascending[own][run]
            order = orders[own][run]
            for row in range(values.size):
                if counts[order[row]] > 0.0:
                    sums[draw, group, LEAST] = values[row]
                    break
            moment = 0.0
            balance = -sums[draw, group, UNITS]  # the units before a row, less those from it on
            for row in range(values.size):
                count = counts[order[row]]
                moment += count * values[row] * (balance + count)
                balance += 2.0 * count
            sums[draw, group, RANK_MOMENT] = moment


@in_place_kernel
def split_runs(
    ascending: Floats, orders: np.ndarray, labels: np.ndarray, values: Floats, split: np.ndarray, edges: Integers
) -> None:
    """A stable counting sort of each draw's one run by label, into the last three. `edges` start as zeros."""
    for draw in range(len(ascending)):
        order = orders[draw]
        groups = labels[draw]
        ends = edges[draw][1:]  # each holds its group's size, then its start, and at last its end
        for row in range(groups.size):
            ends[groups[row]] += 1
        start = 0
        for group in range(ends.size):
            size = ends[group]
            ends[group] = start
            start += size
        for row in range(order.size):
            label = groups[order[row]]
            place = np.uint64(ends[label])
            ends[label] += 1
            values[draw, place] = ascending[draw, row]
            split[draw, place] = order[row]
