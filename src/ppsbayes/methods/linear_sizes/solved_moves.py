"""A chain on π_b that mixes at any N/n: the unsampled units move with the parameters, and Σν = t is solved for.

An unsampled unit is held as the normal score of its log y and the rank of its ν within its truncated normal. The five
parameters are a point (log σ, logit σe/bound, standardised β1, across) and a position `along` a direction in
(μ, β0) on which every size grows. So just one position gives Σν = t, and the constraint leaves the factor 1/slope.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.linear_sizes.predictive import FARTHEST, unit_log_density
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.metropolis import adapt_walk, propose
from ppsbayes.numerics.normal import truncated_moments, truncated_quantile
from ppsbayes.numerics.vector_math import add_up, exp, log

# The sample's mean log y, mean y, mean ν, least-squares slope, √Sxx, the bound on σe, and the unsampled sizes' sum.
Anchor = tuple[float, float, float, float, float, float, float]
# A fit is an array of μ, σ, β0, β1, σe and these.
ALONG, LOG_BOOST, LOG_DENSITY = 5, 6, 7
CYCLE = 4  # moves: independence, fresh units, independence, random walk
_LAST_STEP = 2e-3  # so short a Newton step is taken to first order, which leaves an error near 1e-6


@subroutine
def _place(point: Floats, along: float, anchor: Anchor, fit: Floats) -> tuple[float, float]:
    """Fill in the parameters. Returns the rates at which μ and β0 change along the direction."""
    log_y_mean, y_mean, nu_mean, slope, spread, bound, _ = anchor
    sigma, sigma_e = math.exp(point[0]), bound / (1.0 + math.exp(-point[1]))
    beta1 = slope + point[2] * sigma_e / spread
    pull = beta1 * sigma * math.exp(log_y_mean)
    length = math.hypot(pull, sigma_e)
    to_mu, to_beta0 = pull / length, sigma_e / length
    fit[0], fit[1] = log_y_mean + sigma * (along * to_mu - point[3] * to_beta0), sigma
    fit[2] = nu_mean - beta1 * y_mean + sigma_e * (along * to_beta0 + point[3] * to_mu)
    fit[3], fit[4], fit[ALONG] = beta1, sigma_e, along
    return sigma * to_mu, sigma_e * to_beta0


@subroutine
def _fill_sizes(fit: Floats, mu_rate: float, beta0_rate: float, units: Floats, work: Floats) -> None:
    """Rows of `work`: each unit's ν, dν/d(along), and dν/dθ."""
    mu, sigma, beta0, beta1, sigma_e = fit[0], fit[1], fit[2], fit[3], fit[4]
    scores, ranks, nu, rate, give, width = units[0], units[1], work[0], work[1], work[2], 1.0 / sigma_e
    for i in range(scores.size):
        rise = beta1 * exp(min(mu + sigma * scores[i], 300.0))
        nu[i], rate[i] = min(max(-(beta0 + rise) * width, -width - FARTHEST), FARTHEST), rise * mu_rate + beta0_rate
    for i in range(scores.size):
        lower = nu[i]
        x, _, drag = truncated_quantile(lower, lower + width, ranks[i])
        nu[i], give[i] = (x - lower) * sigma_e, max(1.0 - drag, 0.0) if -width - FARTHEST < lower < FARTHEST else 0.0
    for i in range(scores.size):
        rate[i] *= give[i]


@subroutine
def _solve(point: Floats, along: float, anchor: Anchor, units: Floats, work: Floats, fit: Floats) -> float:
    """Safeguarded Newton for the position at which the sizes have their sum. Returns the slope there, or 0."""
    too_low, too_high, reach, nu, rate = -np.inf, np.inf, 1.0, work[0], work[1]
    for _ in range(60):
        mu_rate, beta0_rate = _place(point, along, anchor, fit)
        _fill_sizes(fit, mu_rate, beta0_rate, units, work)
        total, slope = max(add_up(nu), 1e-300), max(add_up(rate), 1e-300)
        step = (anchor[6] - total) / slope
        if abs(step) < _LAST_STEP:
            for i in range(nu.size):
                nu[i] += step * rate[i]
            _place(point, along + step, anchor, fit)
            return slope
        too_low, too_high = (along, too_high) if step > 0.0 else (too_low, along)
        along += min(max(math.log(anchor[6] / total) * total / slope, -reach), reach)
        reach *= 2.0
        if not too_low < along < too_high:
            along = 0.5 * (too_low + too_high)
    return 0.0


@subroutine
def _evaluate(
    point: Floats, along: float, sample: Floats, anchor: Anchor, units: Floats, work: Floats, fit: Floats
) -> None:
    """Fill `fit`. The density is π_b's times a boost near V/σe², which the weight would otherwise have to carry."""
    fit[LOG_DENSITY] = -np.inf
    if not (abs(point[0]) < 30.0 and abs(point[1]) < 30.0):
        return
    slope = _solve(point, along, anchor, units, work, fit)
    if slope == 0.0:
        return
    nu, parameters = work[0], (fit[0], fit[1], fit[2], fit[3], fit[4])
    for i in range(nu.size):
        nu[i] = log(1.0 - nu[i])
    y, log_y, sampled_nu, terms, variances = sample[0], sample[1], sample[2], sample[3], sample[4]
    for i in range(y.size):
        terms[i] = unit_log_density(y[i], log_y[i], sampled_nu[i], parameters)
        lower = -(parameters[2] + parameters[3] * y[i]) / parameters[4]
        variances[i] = truncated_moments(lower, lower + 1.0 / parameters[4])[2]
    log_sigma_e, fit[LOG_BOOST] = math.log(fit[4]), math.log(add_up(work[2]) + add_up(variances))
    log_likelihood = add_up(terms) - y.size * (point[0] + log_sigma_e) + add_up(nu)
    log_jacobian = point[0] + 2.0 * log_sigma_e - math.log1p(math.exp(point[1])) - math.log(slope)
    fit[LOG_DENSITY] = log_likelihood + log_jacobian + fit[LOG_BOOST]


@kernel
def run_moves(
    observed: Floats,
    anchor: Anchor,
    point: Floats,
    fit: Floats,
    units: Floats,
    tuning: Floats,
    refresh: Floats,
    adapting: bool,
    moves: int,
    kept: Floats,
    kept_y: Floats,
    rng: Generator,
) -> None:
    """Update the state in place. After every so many moves, keep the fit and the point, and y if there is room for it.

    `observed` has rows y, log y and ν. refresh[0] is the log of the share of units that one move draws afresh.
    """
    count = units.shape[1]
    sample, work, saved = np.empty((5, observed.shape[1])), np.empty((3, count)), np.empty((2, count))
    for i in range(observed.shape[1]):
        sample[0, i], sample[1, i], sample[2, i] = observed[0, i], observed[1, i], observed[2, i]
    new_point, new_fit = point.copy(), fit.copy()
    _evaluate(point, fit[ALONG], sample, anchor, units, work, fit)
    for turn in range(kept.shape[0] * moves):
        kind, fresh, first, log_ratio = turn % CYCLE, 0, 0, 0.0
        if kind == 1:
            fresh, first = min(math.ceil(count * math.exp(refresh[0])), count), int(rng.random() * count)
        else:
            log_ratio = propose(point, tuning, kind != 3, new_point, rng)
        for k in range(fresh):
            i = first + k if first + k < count else first + k - count
            saved[0, k], saved[1, k] = units[0, i], units[1, i]
            units[0, i], units[1, i] = rng.standard_normal(), rng.random()
        _evaluate(point if fresh else new_point, fit[ALONG], sample, anchor, units, work, new_fit)
        accepted = new_fit[LOG_DENSITY] - fit[LOG_DENSITY] + log_ratio > -rng.standard_exponential()
        for k in range(fit.size if accepted else 0):
            fit[k] = new_fit[k]
        for k in range(point.size if accepted and not fresh else 0):
            point[k] = new_point[k]
        for k in range(0 if accepted else fresh):
            i = first + k if first + k < count else first + k - count
            units[0, i], units[1, i] = saved[0, k], saved[1, k]
        if adapting and kind == 3:
            adapt_walk(tuning, accepted)
        if adapting and fresh:
            refresh[0] = min(max(refresh[0] + 0.2 * (accepted - 0.5), -math.log(count)), 0.5)
        if (turn + 1) % moves == 0:
            row = turn // moves
            for k in range(kept.shape[1]):
                kept[row, k] = fit[k] if k < fit.size else point[k - fit.size]
            for i in range(kept_y.shape[1]):
                kept_y[row, i] = exp(min(fit[0] + fit[1] * units[0, i], 300.0))
