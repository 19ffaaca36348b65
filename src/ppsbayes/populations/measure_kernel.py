"""One pass over the rows in ascending order gives every group's sums and quantiles."""

import numpy as np

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import kernel

UNITS, TOTAL, RANK_MOMENT, LEAST = range(4)  # the columns of `sums`


@kernel
def accumulate(
    values: Floats,
    counts: Floats,
    groups: np.ndarray,
    probabilities: Floats,
    cutoffs: Floats,
    sums: Floats,
    quantiles: Floats,
    above: Floats,
) -> None:
    """Fill the last three, each (draws, groups, columns). Values and probabilities ascend. Quantiles are NumPy's."""
    group_count = sums.shape[1]
    passed = np.empty(group_count)
    wanted = np.empty(group_count, np.int64)
    position = np.empty(group_count)
    previous = np.empty(group_count)
    for draw in range(values.shape[0]):
        own = sums[draw]
        for row in range(values.shape[1]):
            own[groups[draw, row], UNITS] += counts[draw, row]
        for group in range(group_count):
            passed[group] = 0.0
            wanted[group] = 0
            position[group] = probabilities[0] * (own[group, UNITS] - 1.0)
        for row in range(values.shape[1]):
            count = counts[draw, row]
            if count == 0.0:
                continue
            value = values[draw, row]
            group = groups[draw, row]
            before = passed[group]
            if before == 0.0:
                own[group, LEAST] = value
                previous[group] = value
            own[group, TOTAL] += count * value
            own[group, RANK_MOMENT] += count * value * (2.0 * before + count - own[group, UNITS])
            for column in range(cutoffs.size):
                above[draw, group, column] += count * (value > cutoffs[column])
            while position[group] <= before + count - 1.0:
                short = max(before - position[group], 0.0)
                quantiles[draw, group, wanted[group]] = value - short * (value - previous[group])
                wanted[group] += 1
                position[group] = np.inf
                if wanted[group] < probabilities.size:
                    position[group] = probabilities[wanted[group]] * (own[group, UNITS] - 1.0)
            passed[group] = before + count
            previous[group] = value
