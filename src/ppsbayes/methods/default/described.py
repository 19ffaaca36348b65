"""What is reported beside the populations: a few parameters, the superpopulation's means, and a band for the report."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.sampled import Sampled
from ppsbayes.methods.default.shrinkage import TINY
from ppsbayes.methods.default.values import Curve
from ppsbayes.numerics.arrays import Arrays, Floats, ratio
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.outcome import Outcome

_BAND_POINTS = 16
_BAND_LEVELS = [0.05, 0.5, 0.95]
_FEWEST_NEIGHBOURS = 24


def draw_parameters(outcome: Outcome, sampled: Sampled, curve: Curve, count: int, rng: Generator) -> Arrays:
    """Each is normal about its estimate, with the sandwich variance. Only the elasticity enters the populations."""

    def normal(estimate: Floats | float, errors: Floats) -> Floats:
        return estimate + np.linalg.norm(errors) * rng.standard_normal(count)

    def sd_of(deviations: Floats, shares: Floats) -> Floats:
        variance = float(shares @ deviations**2) + TINY
        return np.exp(0.5 * normal(np.log(variance), shares * (deviations**2 / variance - 1.0)))

    scales = np.array([sample.size_scale for sample in outcome.open_strata])
    log_sizes = np.log(scales[outcome.membership] * sampled.pi)
    shares = sampled.odds / sampled.odds.sum()
    deviations = log_sizes - shares @ log_sizes
    residual_shares = ratio(curve.weights, curve.weights.sum())
    squares = curve.residuals**2
    relative_spread = 0.5 * (squares / (residual_shares @ squares + TINY) - 1.0)
    return {
        "log_size_mean": normal(shares @ log_sizes, shares * deviations),
        "log_size_sd": sd_of(deviations, shares),
        "elasticity": normal(curve.elasticity, curve.slope_weights * curve.residuals),
        "residual_sd": sd_of(curve.residuals, residual_shares),
        "residual_sd_power": normal(curve.slope_weights @ relative_spread, curve.slope_weights * relative_spread),
    }


def standard_errors_of_means(outcome: Outcome) -> Floats:
    """Of each stratum's mean and then the whole's, as simple random samples of a superpopulation.

    Certain units count like any other: which units are large is chance too.
    """
    unit = np.abs(outcome.observed_y).max() or 1.0
    y = outcome.observed_y / unit
    weights = np.ones(y.size)
    weights[outcome.drawn] += outcome.odds
    rows = [sample.observed_y.size for sample in outcome.strata]
    strata = Partition(np.repeat(np.arange(len(rows)), rows), len(rows))
    sizes = np.array([sample.population_size for sample in outcome.strata])
    errors = []
    for groups, units in (strata, sizes), (Partition.whole(y.size), sizes.sum()):
        squares = (y - groups.means(y, weights)[groups.labels]) ** 2
        errors.append(unit * np.sqrt(groups.means(squares, weights) / units))
    return np.concatenate(errors)


def band(outcome: Outcome, elasticity: float) -> Arrays:
    """The 5%, 50% and 95% points of the copies at each size; for yes and no, those of the chance of a yes."""
    from scipy.special import betaincinv

    order = np.argsort(outcome.pi, kind="stable")
    pi = np.geomspace(outcome.pi.min(), outcome.pi.max(), _BAND_POINTS)
    width = min(max(2 * round(order.size**constants.WINDOW_RATE), _FEWEST_NEIGHBOURS), order.size)
    firsts = np.clip(np.searchsorted(outcome.pi[order], pi) - width // 2, 0, order.size - width)
    donors = order[firsts[:, None] + np.arange(width)]
    if outcome.kind.name == "binary":
        yes = outcome.y[donors].sum(axis=1)
        points = betaincinv(yes + 0.5, width - yes + 0.5, np.array(_BAND_LEVELS)[:, None])  # Jeffreys' interval
    else:
        moved = outcome.y[donors] * (pi[:, None] / outcome.pi[donors]) ** elasticity
        points = np.quantile(moved, _BAND_LEVELS, axis=1)
    return dict(zip(("pi", "lower", "middle", "upper"), (pi, *points), strict=True))
