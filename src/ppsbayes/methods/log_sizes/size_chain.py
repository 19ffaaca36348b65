"""The posterior of the size density, with the m unsampled sizes integrated out; a move costs nothing in N.

    prior · Π_sampled f(ν_i) · (f·(1 − ν), convolved m times, at the sum that is left)

The chain uses the saddlepoint approximation to that convolution, and the weights correct it. Because the sum pins the
density's location ever more tightly as m grows, the chain moves the saddlepoint's tilt and solves for the location.
A point is (tilt, log sd, the bumps' standard normal heights).
`offsets` are the bins' sizes less the mean that is left, suitably scaled.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.metropolis import adapt_walk, propose
from ppsbayes.numerics.vector_math import add_up, dot, exp

# A fit is an array of these, then the point.
LOCATION, LOG_NORMALISER, LOG_DENSITY, POINT = range(4)
LOG_SD_SD = 0.7
# The sum is met to within this many of its standard deviations by rejection, and then exactly by a shift.
BLUR = 0.1


@subroutine
def _normalise(log_values: Floats, values: Floats) -> float:
    """Fill `values` with shares in proportion to exp(log_values). Returns the log of what they were divided by."""
    top = -np.inf
    for k in range(values.size):
        top = max(top, log_values[k])
    for k in range(values.size):
        values[k] = exp(log_values[k] - top)
    inverse = 1.0 / add_up(values)
    for k in range(values.size):
        values[k] *= inverse
    return top - math.log(inverse)


@subroutine
def _solve_location(location: float, scores: Floats, offsets: Floats, work: Floats) -> tuple[float, float, float]:
    """Move the log shares in work[1] until the mean offset is 0: (location, log normaliser, that mean's slope)."""
    log_shares, shares, weighted = work[1], work[2], work[3]
    step, too_low, too_high, reach = location, -np.inf, np.inf, 1.0
    for _ in range(80):
        for k in range(scores.size):
            log_shares[k] += step * scores[k]
        log_total = _normalise(log_shares, shares)
        for k in range(scores.size):
            weighted[k] = shares[k] * offsets[k]
        excess = add_up(weighted)
        slope = dot(weighted, scores) - excess * dot(shares, scores)
        if abs(excess) < 1e-6 * slope:
            return location, log_total, slope
        too_low, too_high = (too_low, location) if excess > 0.0 else (location, too_high)
        step = min(max(-excess / max(slope, 1e-300), -reach), reach)
        reach *= 2.0
        if not too_low < location + step < too_high:
            step = 0.5 * (too_low + too_high) - location
        location += step
    return location, 0.0, 0.0


@subroutine
def _evaluate(fit: Floats, table: Floats, sums: Floats, sampled: int, unsampled: int, work: Floats) -> None:
    """`table` has the rows offset, log(1 − ν), then the density's basis; `sums` is that basis summed over units."""
    offsets, log_unsampled, scores, point = table[0], table[1], table[2], fit[POINT:]
    fit[LOG_DENSITY] = -np.inf
    if not abs(point[1]) < 8.0:
        return
    log_shape, log_shares, precision = work[0], work[1], math.exp(-2.0 * point[1])
    log_shape.fill(0.0)
    log_likelihood, log_prior = 0.0, -0.5 * (point[1] / LOG_SD_SD) ** 2
    for j in range(1, point.size):
        coefficient, row = precision if j == 1 else point[j], table[2 + j]
        log_likelihood += coefficient * sums[j]
        log_prior -= 0.0 if j == 1 else 0.5 * coefficient**2
        for k in range(scores.size):
            log_shape[k] += coefficient * row[k]
    for k in range(scores.size):
        log_shares[k] = log_shape[k] + log_unsampled[k] + point[0] * offsets[k]
    location, log_tilted, slope = _solve_location(fit[LOCATION], scores, offsets, work)
    variance = dot(work[3], offsets)
    if not (slope > 0.0 and variance > 0.0):
        return
    for k in range(scores.size):
        log_shape[k] += location * scores[k]
    log_normaliser = _normalise(log_shape, work[2])
    log_likelihood += location * sums[0] - sampled * log_normaliser
    log_likelihood += unsampled * (log_tilted - log_normaliser) - 0.5 * math.log(variance)
    # The prior is flat in the normal's mean, which is location/precision.
    log_jacobian = math.log(variance / (slope * precision))
    fit[LOCATION], fit[LOG_NORMALISER] = location, log_normaliser
    fit[LOG_DENSITY] = log_prior + log_likelihood + log_jacobian


@kernel
def run_size_chain(
    table: Floats,
    sums: Floats,
    counts: tuple[int, int],
    fit: Floats,
    tuning: Floats,
    adapting: bool,
    moves: int,
    kept: Floats,
    rng: Generator,
) -> None:
    """Update `fit` in place, and keep it after every so many moves. `counts` are n and m."""
    work, new_fit = np.empty((4, table.shape[1])), fit.copy()
    _evaluate(fit, table, sums, counts[0], counts[1], work)
    for turn in range(kept.shape[0] * moves):
        independent, new_fit[LOCATION] = turn % 2 == 0, fit[LOCATION]
        log_ratio = propose(fit[POINT:], tuning, independent, new_fit[POINT:], rng)
        _evaluate(new_fit, table, sums, counts[0], counts[1], work)
        accepted = new_fit[LOG_DENSITY] - fit[LOG_DENSITY] + log_ratio > -rng.standard_exponential()
        if adapting and not independent:
            adapt_walk(tuning, accepted)
        for k in range(fit.size):
            kept[turn // moves, k] = fit[k] = new_fit[k] if accepted else fit[k]


@kernel
def log_sum_corrections(shares: Floats, offsets: Floats, unsampled: int) -> Floats:
    """For each row of tilted shares, log(density of the sum / its saddlepoint value), by Fourier inversion."""
    result, bins = np.empty(shares.shape[0]), offsets.size
    real, imaginary, cosine, sine = np.empty(bins), np.empty(bins), np.empty(bins), np.empty(bins)
    for row in range(result.size):
        for k in range(bins):
            real[k], imaginary[k] = shares[row, k] * offsets[k], 0.0
        sd = math.sqrt(unsampled * dot(real, offsets))
        # One unit near the cap makes a long tail, which must not wrap round.
        spacing = 2.0 * math.pi / (8.0 * sd + min(offsets[-1] - offsets[0], 30.0 * sd))
        for k in range(bins):
            real[k], cosine[k], sine[k] = shares[row, k], math.cos(spacing * offsets[k]), math.sin(spacing * offsets[k])
        integral = 0.5
        for node in range(1, int(5.0 / (BLUR * sd * spacing))):
            for k in range(bins):
                turned = real[k] * cosine[k] - imaginary[k] * sine[k]
                real[k], imaginary[k] = turned, real[k] * sine[k] + imaginary[k] * cosine[k]
            re, im = add_up(real), add_up(imaginary)
            modulus = math.exp(0.5 * (unsampled * math.log(re * re + im * im) - (BLUR * sd * spacing * node) ** 2))
            integral += modulus * math.cos(unsampled * math.atan2(im, re))
            if modulus < 1e-9:
                break
        result[row] = math.log(max(integral * spacing * sd * math.sqrt(2.0 / math.pi), 1e-6))
    return result
