"""The kernel that draws the unsampled units' sizes."""

import math

import numpy as np

from ppsbayes.methods.log_sizes.curves import LAST_PLACE, TABLE_SCORES, TABLE_STEP
from ppsbayes.methods.unit_sets import UnitSets
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.counter_random import uniform
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.lookup import between
from ppsbayes.numerics.vector_math import add_up, exp, log

# Sizes are drawn by their quantiles at even steps of logit: the rare large units hold much of the sum.
_REACH, _STEPS_PER_LOGIT = 16.0, 5.0
_LEVELS = 1.0 / (1.0 + np.exp(-np.linspace(-_REACH, _REACH, 161)))
_FIRST_SCORE = TABLE_SCORES[0]


@subroutine
def _fill_quantiles(shares: Floats, edges: Floats, quantiles: Floats) -> None:
    k, below = 0, 0.0
    for j in range(quantiles.size):
        while k < shares.size - 1 and below + shares[k] < _LEVELS[j]:
            below, k = below + shares[k], k + 1
        quantiles[j] = edges[k] + (edges[1] - edges[0]) * min((_LEVELS[j] - below) / (shares[k] + 1e-300), 1.0)


@kernel
def draw_places(
    shares: Floats,
    edges: Floats,
    stretches: Floats,
    sets: UnitSets,
    totals: Floats,
    scale: tuple[float, float],
    keys: np.ndarray,
    places: Floats,
) -> None:
    """Fill each row of `places` with sizes that have each stratum's known total. Each run has its range of ranks."""
    starts, copies, first_runs = sets
    quantiles, work = np.empty(_LEVELS.size), np.empty(places.shape[1])
    origin, factor = scale[0] + scale[1] * _FIRST_SCORE, 1.0 / (scale[1] * TABLE_STEP)
    for row in range(places.shape[0]):
        units, key = places[row], keys[row]
        _fill_quantiles(shares[row], edges, quantiles)
        for h in range(totals.size):
            count = lowest = 0.0
            for run in range(first_runs[h], first_runs[h + 1]):
                count += copies[run] * (starts[run + 1] - starts[run])
            for run in range(first_runs[h], first_runs[h + 1]):
                first, own = starts[run], work[starts[run] : starts[run + 1]]
                width = copies[run] * own.size / count
                for i in range(own.size):
                    mark = min(lowest + width * uniform(key, first + i), 1.0)
                    own[i] = (min(max(log(mark / (1.0 - mark)), -_REACH), _REACH - 1e-6) + _REACH) * _STEPS_PER_LOGIT
                lowest += width
        for i in range(units.size):
            units[i] = between(quantiles, work[i])
        for h in range(totals.size):
            stretch, total = stretches[row, h], 0.0
            for run in range(first_runs[h], first_runs[h + 1]):
                own, sizes = units[starts[run] : starts[run + 1]], work[: starts[run + 1] - starts[run]]
                for i in range(own.size):
                    sizes[i] = exp(stretch * own[i])
                total += copies[run] * add_up(sizes)
            own, level = units[starts[first_runs[h]] : starts[first_runs[h + 1]]], math.log(totals[h] / total)
            for i in range(own.size):
                own[i] = min(max((min(stretch * own[i] + level, 0.0) - origin) * factor, 0.0), LAST_PLACE)
