"""The Gibbs sampler on π_a: Appendix B, for lognormal y and with the factor L. The cap on a size is 1.

Arrays run over all N units, the sampled ones first.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.jit import inline, kernel, subroutine
from ppsbayes.numerics.normal import truncated_quantile
from ppsbayes.numerics.vector_math import add_up, exp, log

Parameters = tuple[float, float, float, float, float]  # μ, σ, β0, β1, σe
_FROM_PRIOR, _FROM_SIZE, _WALK = 0, 1, 2


@subroutine
def _residual_product(left: Floats, right: Floats, slope: float, intercept: float, other: Floats, mean: float) -> float:
    """Σ (left − intercept − slope·right)·(other − mean)."""
    result = 0.0
    for i in range(left.size):
        result += (left[i] - intercept - slope * right[i]) * (other[i] - mean)
    return result


@subroutine
def _residual_squares(left: Floats, right: Floats, slope: float, intercept: float) -> float:
    result = 0.0
    for i in range(left.size):
        result += (left[i] - intercept - slope * right[i]) ** 2
    return result


@inline
def draw_outcome_parameters(log_y: Floats, rng: Generator) -> tuple[float, float]:
    """(μ, σ) given all N log outcomes."""
    centre = add_up(log_y) / log_y.size
    sigma = math.sqrt(_residual_squares(log_y, log_y, 0.0, centre) / rng.chisquare(log_y.size - 1.0))
    return centre + sigma / math.sqrt(log_y.size) * rng.standard_normal(), sigma


@inline
def draw_size_parameters(y: Floats, nu: Floats, rng: Generator) -> tuple[float, float, float]:
    """(β0, β1, σe) given all N outcomes and sizes: an ordinary regression."""
    y_mean, nu_mean = add_up(y) / y.size, add_up(nu) / y.size
    spread = _residual_squares(y, y, 0.0, y_mean)
    slope = _residual_product(nu, y, 0.0, nu_mean, y, y_mean) / spread
    sigma_e = math.sqrt(_residual_squares(nu, y, slope, nu_mean - slope * y_mean) / rng.chisquare(y.size - 2.0))
    beta1 = slope + sigma_e / math.sqrt(spread) * rng.standard_normal()
    return nu_mean + sigma_e / math.sqrt(y.size) * rng.standard_normal() - beta1 * y_mean, beta1, sigma_e


@inline
def move_outcome(
    y: float, log_y: float, nu: float, parameters: Parameters, proposal: int, step: float, threshold: float
) -> tuple[float, float]:
    """A Metropolis step on lognormal(y)·normal(ν | y). Proposing from each factor in turn reaches both modes."""
    mu, sigma, beta0, beta1, sigma_e = parameters
    if proposal == _FROM_SIZE:
        new_y = (nu - beta0 + sigma_e * step) / beta1
        new_log = log(new_y)
    else:
        new_log = mu + sigma * step if proposal == _FROM_PRIOR else log_y + 0.5 * sigma * step
        new_y = exp(new_log)
    prior_gain = ((log_y - mu) ** 2 - (new_log - mu) ** 2) * (0.5 / sigma**2)
    size_gain = ((nu - beta0 - beta1 * y) ** 2 - (nu - beta0 - beta1 * new_y) ** 2) * (0.5 / sigma_e**2)
    if proposal == _FROM_SIZE:
        gain = prior_gain + log_y - new_log  # the Jacobian 1/y
    else:
        gain = size_gain if proposal == _FROM_PRIOR else prior_gain + size_gain
    return (new_y, new_log) if gain > -threshold and 0.0 < new_y < 1e150 else (y, log_y)


@inline
def draw_outcomes(
    y: Floats, log_y: Floats, nu: Floats, sampled: int, parameters: Parameters, turn: int, rng: Generator
) -> None:
    """Every unsampled y, by the narrower proposal; on two sweeps in four, by the other or by a random walk as well."""
    _, sigma, beta0, beta1, sigma_e = parameters
    for second in range(1 + turn % 2):
        for i in range(sampled, y.size):
            size_is_narrower = sigma_e < sigma * (nu[i] - beta0) * math.copysign(1.0, beta1)
            proposal = _WALK if second and turn % 4 == 3 else int(size_is_narrower != (second == 1))
            step, threshold = rng.standard_normal(), rng.standard_exponential()
            y[i], log_y[i] = move_outcome(y[i], log_y[i], nu[i], parameters, proposal, step, threshold)


@inline
def draw_sizes(y: Floats, nu: Floats, sampled: int, parameters: Parameters, rng: Generator) -> None:
    """Each unsampled size with a partner, their sum held: a truncated normal, accepted or rejected on L."""
    beta1, sd, count = parameters[3], parameters[4] * math.sqrt(0.5), y.size - sampled
    offset = 1 + int(rng.random() * (count - 1))
    for i in range(sampled, y.size if count > 1 else 0):
        j = i + offset if i + offset < y.size else i + offset - count
        pair = nu[i] + nu[j]
        centre, least, greatest = 0.5 * (pair + beta1 * (y[i] - y[j])), max(0.0, pair - 1.0), min(1.0, pair)
        new = centre + sd * rng.standard_normal()
        if not least < new < greatest:
            new = centre + sd * truncated_quantile((least - centre) / sd, (greatest - centre) / sd, rng.random())[0]
        if rng.random() * (1.0 - nu[i]) * (1.0 - nu[j]) < (1.0 - new) * (1.0 - pair + new) and least < new < greatest:
            nu[i], nu[j] = new, pair - new


@kernel
def run_sweeps(
    y: Floats, nu: Floats, sampled: int, current: Floats, thin: int, kept: Floats, kept_y: Floats, rng: Generator
) -> None:
    """Update y, ν and the current parameters in place, filling one row of each output after every `thin` sweeps."""
    log_y = np.empty(y.size)
    for i in range(y.size):
        log_y[i] = log(y[i])
    parameters = (current[0], current[1], current[2], current[3], current[4])
    turn = int(4 * rng.random())
    for row in range(kept.shape[0]):
        for _ in range(thin):
            turn += 1
            draw_outcomes(y, log_y, nu, sampled, parameters, turn, rng)
            draw_sizes(y, nu, sampled, parameters, rng)
            parameters = draw_outcome_parameters(log_y, rng) + draw_size_parameters(y, nu, rng)
        for k in range(5):
            kept[row, k] = current[k] = parameters[k]
        for i in range(sampled, y.size):
            kept_y[row, i - sampled] = y[i]
