"""Gibbs for log y given size, from the sample alone:

    log y = line + bend·(a spline) + exp(fan·score)·ε,      ε ~ Σ_k share_k · N(offset_k, sd_k²)

The spline carries curvature, the fan changing variance, and the mixture skewness and outliers. Priors shrink all three
towards a straight line with normal errors. log y arrives divided by its least-squares residual sd.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.vector_math import dot, exp

COMPONENTS = 4
# A state is one array: these, then the line's two coefficients and the spline's.
BEND, FAN, SCALE, SHARES = 0, 1, 2, 3
OFFSETS, SDS, COEFFICIENTS = SHARES + COMPONENTS, SHARES + 2 * COMPONENTS, SHARES + 3 * COMPONENTS
# The sds of the line's coefficients, the bend, the fan and log SCALE; then for the components, the Dirichlet weight,
# the sd of the offsets in units of SCALE, and the degrees of freedom of the variances about SCALE².
Prior = tuple[float, float, float, float, float, float, float]


@subroutine
def _draw_components(errors: Floats, state: Floats, members: Integers, rng: Generator) -> None:
    chances = np.empty((COMPONENTS, errors.size))
    for k in range(COMPONENTS):
        row, offset, precision = chances[k], state[OFFSETS + k], 1.0 / state[SDS + k]
        height = state[SHARES + k] * precision
        for i in range(errors.size):
            row[i] = height * exp(-0.5 * ((errors[i] - offset) * precision) ** 2) + 1e-250 / precision
    for i in range(errors.size):
        total = 0.0
        for k in range(COMPONENTS):
            total += chances[k, i]
        left, members[i] = rng.random() * total, 0
        for k in range(COMPONENTS - 1):
            left -= chances[k, i]
            members[i] += left > 0.0


@subroutine
def _draw_regression(design: Floats, response: Floats, prior_precision: Floats, rng: Generator) -> Floats:
    """Coefficients of the rows of `design`, given unit error variance. Cholesky by hand spares loading LAPACK."""
    size = prior_precision.size
    factor, result = np.empty((size, size)), np.empty(size)
    for i in range(size):
        for j in range(i + 1):
            value = dot(design[i], design[j])
            floor = 1e-13 * value + prior_precision[i]
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(max(value + prior_precision[i], floor)) if i == j else value / factor[j, j]
        value = dot(design[i], response)
        for k in range(i):
            value -= factor[i, k] * result[k]
        result[i] = value / factor[i, i]
    for i in range(size - 1, -1, -1):
        value = result[i] + rng.standard_normal()
        for k in range(i + 1, size):
            value -= factor[k, i] * result[k]
        result[i] = value / factor[i, i]
    return result


@subroutine
def _fill_residuals(log_y: Floats, basis: Floats, state: Floats, spline: Floats, residuals: Floats) -> None:
    spline.fill(0.0)
    for j in range(2, basis.shape[0]):
        row, coefficient = basis[j], state[COEFFICIENTS + j]
        for i in range(log_y.size):
            spline[i] += coefficient * row[i]
    intercept, slope, bend, scores = state[COEFFICIENTS], state[COEFFICIENTS + 1], state[BEND], basis[1]
    for i in range(log_y.size):
        residuals[i] = log_y[i] - intercept - slope * scores[i] - bend * spline[i]


@subroutine
def _draw_curve(
    log_y: Floats, basis: Floats, narrowing: Floats, members: Integers, state: Floats, prior: Prior, rng: Generator
) -> Floats:
    """The coefficients and the offsets together, then the bend. Returns the residuals from the curve."""
    terms, size = basis.shape
    design, response, weights = np.zeros((terms + COMPONENTS, size)), np.empty(size), np.empty(size)
    for i in range(size):
        design[terms + members[i], i] = precision = 1.0 / state[SDS + members[i]]
        weights[i] = narrowing[i] * precision
        response[i] = log_y[i] * weights[i]
    prior_precision = np.empty(terms + COMPONENTS)
    prior_precision.fill((prior[5] * state[SCALE]) ** -2)
    for j in range(terms):
        column, row, factor = design[j], basis[j], 1.0 if j < 2 else state[BEND]
        prior_precision[j] = prior[0] ** -2 if j < 2 else 1.0
        for i in range(size):
            column[i] = factor * row[i] * weights[i]
    drawn = _draw_regression(design, response, prior_precision, rng)
    for j in range(drawn.size):
        state[COEFFICIENTS + j if j < terms else OFFSETS + j - terms] = drawn[j]
    spline, residuals = np.empty(size), np.empty(size)
    _fill_residuals(log_y, basis, state, spline, residuals)
    precision, pull = prior[1] ** -2, 0.0
    for i in range(size):
        residuals[i] += state[BEND] * spline[i]
        precision += (spline[i] * weights[i]) ** 2
        pull += spline[i] * weights[i] ** 2 * (residuals[i] - state[OFFSETS + members[i]] / narrowing[i])
    state[BEND] = pull / precision + rng.standard_normal() / math.sqrt(precision)
    for i in range(size):
        residuals[i] -= state[BEND] * spline[i]
    return residuals


@subroutine
def _draw_fan(
    residuals: Floats, reach: Floats, narrowing: Floats, members: Integers, state: Floats, prior: Prior, rng: Generator
) -> None:
    """A random-walk step. `narrowing` is exp(−fan·reach), and is kept so."""
    step, new = 1.5 * rng.standard_normal() / math.sqrt(2.0 * reach.size + prior[2] ** -2), np.empty(reach.size)
    fan, gain = state[FAN] + step, -step * (state[FAN] + 0.5 * step) / prior[2] ** 2
    for i in range(reach.size):
        new[i] = exp(-fan * reach[i])
    for i in range(reach.size):
        offset, sd = state[OFFSETS + members[i]], state[SDS + members[i]]
        before, after = residuals[i] * narrowing[i] - offset, residuals[i] * new[i] - offset
        gain += 0.5 * (before * before - after * after) / (sd * sd) - step * reach[i]
    if gain > -rng.standard_exponential():
        state[FAN] = fan
        for i in range(reach.size):
            narrowing[i] = new[i]


@subroutine
def _draw_mixture(errors: Floats, members: Integers, state: Floats, prior: Prior, rng: Generator) -> None:
    """Shares and sds by conjugacy, then their common scale by a random walk."""
    counts, squares = np.zeros(COMPONENTS), np.zeros(COMPONENTS)
    for i in range(errors.size):
        counts[members[i]] += 1.0
        squares[members[i]] += (errors[i] - state[OFFSETS + members[i]]) ** 2
    degrees, total, precisions, offsets = prior[6], 0.0, 0.0, 0.0
    for k in range(COMPONENTS):
        state[SHARES + k] = rng.standard_gamma(prior[4] + counts[k])
        state[SDS + k] = math.sqrt((degrees * state[SCALE] ** 2 + squares[k]) / rng.chisquare(degrees + counts[k]))
        total, precisions = total + state[SHARES + k], precisions + degrees / state[SDS + k] ** 2
        offsets += (state[OFFSETS + k] / prior[5]) ** 2
    for k in range(COMPONENTS):
        state[SHARES + k] /= total
    for _ in range(2):
        old = state[SCALE]
        new = old * math.exp(0.3 * rng.standard_normal())
        gain = COMPONENTS * (degrees - 1.0) * math.log(new / old) - 0.5 * precisions * (new * new - old * old)
        gain -= 0.5 * offsets * (new**-2 - old**-2) + 0.5 * (math.log(new) ** 2 - math.log(old) ** 2) / prior[3] ** 2
        # The floor stops units that lie exactly on one curve from shrinking the scale without end.
        if gain > -rng.standard_exponential() and new > 1e-3:
            state[SCALE] = new


@kernel
def run_outcome_chain(
    log_y: Floats, basis: Floats, reach: Floats, prior: Prior, state: Floats, sweeps: int, kept: Floats, rng: Generator
) -> None:
    """Update `state` in place, and keep it after every so many sweeps. `reach` is the score that the fan acts on."""
    errors, narrowing, members = np.empty(log_y.size), np.empty(log_y.size), np.empty(log_y.size, np.int64)
    _fill_residuals(log_y, basis, state, narrowing, errors)
    for i in range(log_y.size):
        narrowing[i] = exp(-state[FAN] * reach[i])
        errors[i] *= narrowing[i]
    for turn in range(kept.shape[0] * sweeps):
        _draw_components(errors, state, members, rng)
        residuals = _draw_curve(log_y, basis, narrowing, members, state, prior, rng)
        _draw_fan(residuals, reach, narrowing, members, state, prior, rng)
        for i in range(log_y.size):
            errors[i] = residuals[i] * narrowing[i]
        _draw_mixture(errors, members, state, prior, rng)
        for k in range(state.size):
            kept[turn // sweeps, k] = state[k]
