"""Densities under the linear model, each size truncated to (0, 1). A pps sample's units have ν·f(y, ν)/E(ν)."""

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import inline, kernel, subroutine
from ppsbayes.numerics.normal import LOG_SQRT_2PI, truncated_moments, truncated_quantile
from ppsbayes.numerics.vector_math import add_up, exp

FARTHEST = 1e4  # a mean more σe than this outside the box gives a size at the bound, to within σe/FARTHEST
_CELLS, _LOWEST_SCORE, _CELL_WIDTH = 192, -6.0, 0.075  # selection moves the normal scores of log y upwards


@inline
def unit_log_density(y: float, log_y: float, nu: float, parameters: tuple[float, ...]) -> float:
    """log f(log y, ν), but for the constant −log(2π·σ·σe)."""
    mu, sigma, beta0, beta1, sigma_e = parameters
    theta = beta0 + beta1 * y
    log_mass = truncated_moments(-theta / sigma_e, (1.0 - theta) / sigma_e)[0]
    return -0.5 * ((log_y - mu) / sigma) ** 2 - 0.5 * ((nu - theta) / sigma_e) ** 2 - log_mass


@kernel
def log_box_masses(theta: Floats, sigma_e: Floats) -> Floats:
    """Σ log p_i for each row of θ."""
    result, terms = np.empty(sigma_e.size), np.empty(theta.shape[1])
    for row in range(sigma_e.size):
        means, width = theta[row], 1.0 / sigma_e[row]
        for i in range(means.size):
            terms[i] = truncated_moments(-means[i] * width, (1.0 - means[i]) * width)[0]
        result[row] = add_up(terms)
    return result


@subroutine
def _cell_sizes(parameters: tuple[float, ...]) -> Floats:
    """The share of E(ν) that comes from each cell of normal scores."""
    mu, sigma, beta0, beta1, sigma_e = parameters
    shares = np.empty(_CELLS)
    for cell in range(_CELLS):
        score = _LOWEST_SCORE + (cell + 0.5) * _CELL_WIDTH
        theta = min(max(beta0 + beta1 * exp(mu + sigma * score), -FARTHEST * sigma_e), 1.0 + FARTHEST * sigma_e)
        size = theta + sigma_e * truncated_moments(-theta / sigma_e, (1.0 - theta) / sigma_e)[1]
        shares[cell] = _CELL_WIDTH * exp(-0.5 * score * score - LOG_SQRT_2PI) * min(max(size, 1e-100), 1.0)
    return shares


@kernel
def replicate_samples(draws: Floats, size: int, rng: Generator) -> tuple[Floats, Floats]:
    y, nu = np.empty((draws.shape[0], size)), np.empty((draws.shape[0], size))
    for row in range(draws.shape[0]):
        mu, sigma, beta0, beta1, sigma_e = draws[row, 0], draws[row, 1], draws[row, 2], draws[row, 3], draws[row, 4]
        shares = _cell_sizes((mu, sigma, beta0, beta1, sigma_e))
        total = add_up(shares)
        for i in range(size):
            cell, left = 0, rng.random() * total - shares[0]
            while left > 0.0 and cell < _CELLS - 1:
                cell += 1
                left -= shares[cell]
            y[row, i] = exp(min(mu + sigma * (_LOWEST_SCORE + (cell + rng.random()) * _CELL_WIDTH), 300.0))
            theta = min(max(beta0 + beta1 * y[row, i], -FARTHEST * sigma_e), 1.0 + FARTHEST * sigma_e)
            lower, upper = -theta / sigma_e, (1.0 - theta) / sigma_e
            # Selection in proportion to ν, by rejection below a size that is all but never passed.
            ceiling = theta + sigma_e * truncated_quantile(lower, upper, 1.0 - 1e-5)[0]
            for _ in range(200):
                nu[row, i] = max(theta + sigma_e * truncated_quantile(lower, upper, rng.random())[0], 1e-100)
                if rng.random() * ceiling < nu[row, i]:
                    break
    return y, nu
