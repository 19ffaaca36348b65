"""The common shift at which the truncated sizes sum, on average, to their total.

Everything in this package is in units of σe. Unit i has the box (floor[i], floor[i] + width) about its mean m_i,
and its deviations from m_i must sum to 0.
"""

import math

import numpy as np

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import subroutine
from ppsbayes.numerics.normal import truncated_moments
from ppsbayes.numerics.vector_math import add_up

SLACK = 7.0  # a bound this many standard deviations away is met but for 1e-12
ROUNDING_PER_UNIT = 1e-11


@subroutine
def fill_moments(floor: Floats, width: float, shift: float, log_mass: Floats, mean: Floats, variance: Floats) -> None:
    """Each unit's truncated moments, about its shifted mean."""
    for i in range(floor.size):
        lower = floor[i] - shift
        log_mass[i], mean[i], variance[i] = truncated_moments(lower, lower + width)


@subroutine
def solve_shift(floor: Floats, width: float, log_mass: Floats, mean: Floats, variance: Floats) -> float:
    """Safeguarded Newton; leaves the moments at the root. Both estimators are exact at any shift near it."""
    shift, too_low, too_high = 0.0, -np.inf, np.inf
    for attempt in range(200):
        fill_moments(floor, width, shift, log_mass, mean, variance)
        excess, slope = add_up(mean) + floor.size * shift, add_up(variance)
        if abs(excess) < 0.01 * math.sqrt(slope) or attempt == 199:
            break
        if excess > 0.0:
            too_high = shift
        else:
            too_low = shift
        shift -= excess / slope
        if not too_low < shift < too_high:
            shift = 0.5 * (too_low + too_high)
    return shift


@subroutine
def log_tilt_factor(size: int, shift: float) -> float:
    """log P, less the log of the density with which the shifted sizes are all in the box and sum to t."""
    return 0.5 * size * shift * shift + 0.5 * math.log(2.0 * math.pi * size)
