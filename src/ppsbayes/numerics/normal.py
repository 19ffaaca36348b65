"""The standard normal truncated to (lower, upper): mass, moments and quantiles, right however far out the interval is.

All are free of branches and library calls, so that loops over them use vector instructions.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.polynomial import chebyshev

from ppsbayes.numerics.jit import inline
from ppsbayes.numerics.vector_math import exp, log, polynomial

LOG_SQRT_2PI = 0.5 * math.log(2.0 * math.pi)
PEAK_DENSITY = 1.0 / math.sqrt(2.0 * math.pi)
_MILLS_KNEE = 4.5
_QUANTILE_KNEE = 3.0


def _interpolate(function: Callable[[float], float], degree: int) -> tuple[float, ...]:
    """Coefficients of the polynomial through a function's values at the Chebyshev points of (−1, 1)."""
    return tuple(map(float, chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(function), degree))))


def _exact_mills(x: float) -> float:
    if x < 4.0:
        return 0.5 * math.erfc(x / math.sqrt(2.0)) * math.exp(0.5 * x * x) / PEAK_DENSITY
    fraction = x
    for depth in range(60, 0, -1):
        fraction = x + depth / fraction
    return 1.0 / fraction


def _mills_shape(t: float) -> float:
    """(x + k)·Mills(x), which is nearly constant, with x ≥ 0 mapped to t = (x − k)/(x + k)."""
    x = _MILLS_KNEE * (1.0 + t) / (1.0 - t)
    return (x + _MILLS_KNEE) * _exact_mills(x)


def _quantile_shape(t: float) -> float:
    """w(w − x) − log w, where Pr(Z > x) = exp(−w²/2), with log w ≥ 0 mapped to t in the same way."""
    log_w = _QUANTILE_KNEE * (1.0 + t) / (1.0 - t)
    if log_w > 30.0:
        return LOG_SQRT_2PI
    w = math.exp(log_w)
    if w < 30.0:
        return w * (w + NormalDist().inv_cdf(math.exp(-0.5 * w * w))) - log_w
    gap = 0.0
    for _ in range(12):
        gap = (LOG_SQRT_2PI - math.log(_exact_mills(w - gap))) / (w - 0.5 * gap)
    return w * gap - log_w


_MILLS = _interpolate(_mills_shape, 19)
_QUANTILE = _interpolate(_quantile_shape, 27)


@inline
def mills(x: float) -> float:
    """Pr(Z > x)/φ(x) for x ≥ 0."""
    inverse = 1.0 / (x + _MILLS_KNEE)
    return polynomial((x - _MILLS_KNEE) * inverse, _MILLS) * inverse


@inline
def tail_quantile(log_tail: float) -> float:
    """The x with log Pr(Z > x) = log_tail, for a tail of at most one half."""
    w = math.sqrt(-2.0 * log_tail)
    log_w = log(w)
    inverse = 1.0 / (w * (log_w + _QUANTILE_KNEE))
    shape = polynomial((log_w - _QUANTILE_KNEE) * w * inverse, _QUANTILE)
    return w - (log_w + shape) * (log_w + _QUANTILE_KNEE) * inverse


@inline
def orient(lower: float, upper: float) -> tuple[float, float, float]:
    """Mirror the interval if need be, so that its lower end is the nearer to 0: (sign, near, far)."""
    mirrored = lower + upper < 0.0
    return (-1.0 if mirrored else 1.0), max(lower, -upper), max(upper, -lower)


@inline
def scaled_parts(near: float, far: float) -> tuple[float, float, float, float, float, float]:
    """A log scale, then these times exp(scale): the mass, the density at each end, and the tail beyond each end."""
    start = max(near, 0.0)
    near_density = PEAK_DENSITY * exp(0.5 * (start - near) * (start + near))
    far_density = PEAK_DENSITY * exp(0.5 * (start - far) * (start + far))
    near_tail, far_tail = near_density * mills(abs(near)), far_density * mills(far)
    mass = max((near_tail if near > 0.0 else 1.0 - near_tail) - far_tail, 1e-300)
    return 0.5 * start * start, mass, near_density, far_density, near_tail, far_tail


@inline
def truncated_moments(lower: float, upper: float) -> tuple[float, float, float]:
    """Log mass, mean and variance."""
    sign, near, far = orient(lower, upper)
    scale, mass, near_density, far_density, _, _ = scaled_parts(near, far)
    inverse = 1.0 / mass
    mean = (near_density - far_density) * inverse
    variance = 1.0 + ((near - mean) * near_density - (far - mean) * far_density) * inverse
    # Far out or very narrow, that difference is all rounding: the shape is then exponential or flat.
    width = far - near
    limiting = width * width / (12.0 + 2.0 * scale * width * width)
    return log(mass) - scale, sign * mean, (limiting if (near > 100.0) | (width < 3e-3) else variance)


@inline
def truncated_third_moment(lower: float, upper: float, mean: float, variance: float) -> float:
    """The third central moment, held within an exponential's, which rounding would overshoot far out."""
    sign, near, far = orient(lower, upper)
    _, mass, near_density, far_density, _, _ = scaled_parts(near, far)
    centre = sign * mean
    third = ((near - centre) ** 2 * near_density - (far - centre) ** 2 * far_density) / mass - centre * variance
    return sign * min(max(third, 0.0), 2.0 * variance * math.sqrt(variance))


@inline
def truncated_quantile(lower: float, upper: float, u: float) -> tuple[float, float, float]:
    """The quantile x at u, the log mass, and how far x moves when both ends move by one."""
    sign, near, far = orient(lower, upper)
    scale, mass, near_density, far_density, near_tail, far_tail = scaled_parts(near, far)
    below = u if sign > 0.0 else 1.0 - u
    left = near_tail + below * mass
    on_left = (near <= 0.0) & (left < 0.5)
    x = tail_quantile(log(left if on_left else far_tail + (1.0 - below) * mass) - scale)
    x = min(max(-x if on_left else x, near), far)
    drag = ((1.0 - below) * near_density + below * far_density) * exp(0.5 * x * x - scale) * (1.0 / PEAK_DENSITY)
    return sign * x, log(mass) - scale, drag
