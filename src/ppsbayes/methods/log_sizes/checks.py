"""The sample against others that the fitted shape predicts at the same sizes, and the band that the report draws."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.shape import Shape
from ppsbayes.methods.model_checks import MOST_UNITS, check_table
from ppsbayes.numerics.arrays import Arrays
from ppsbayes.survey.outcome import Outcome

_THIRDS = ("small", "middling", "large")
_FEWEST_IN_A_THIRD = 4
_BAND_POINTS = 16


def check_shape(outcome: Outcome, shape: Shape, draws: Arrays, rng: Generator) -> Arrays:
    """Among small, middling and large units, the share above a low and a high value of their own."""
    units = rng.permutation(outcome.y.size)[:MOST_UNITS]
    if units.size < len(_THIRDS) * _FEWEST_IN_A_THIRD:
        return {}
    units = units[np.argsort(outcome.pi[units], kind="stable")]
    y = np.vstack([outcome.y[units], shape.simulate(draws, outcome.pi[units], outcome.membership[units], rng)])
    shares, half_step = {}, 0.5 * outcome.kind.step
    for name, part in zip(_THIRDS, np.array_split(y, len(_THIRDS), axis=1), strict=True):
        cuts = [0.0] if outcome.kind.name == "binary" else np.quantile(part[0], [0.2, 0.8], method="lower")
        for cut in cuts:
            shares[f"share of {name} units above {cut:.4g}"] = np.mean(part > cut + half_step + 1e-6 * abs(cut), axis=1)
    return check_table(shares)


def band(outcome: Outcome, shape: Shape, draws: Arrays, rng: Generator) -> Arrays:
    """The 5%, 50% and 95% points of y, or of the chance of a 1, in the strata of the sampled units nearest in size."""
    pi, order = np.geomspace(outcome.pi.min(), outcome.pi.max(), _BAND_POINTS), np.argsort(outcome.pi)
    nearest = np.searchsorted(outcome.pi[order], pi)[:, None] + np.arange(-4, 4)
    sizes, strata = np.repeat(pi, nearest.shape[1]), outcome.membership[order.take(nearest.ravel(), mode="clip")]
    if outcome.kind.name == "binary":
        values = shape.chances(draws, 0, sizes, strata).reshape(-1, *nearest.shape).mean(axis=2, keepdims=True)
    else:
        values = shape.simulate(draws, sizes, strata, rng).reshape(-1, *nearest.shape)
    lower, middle, upper = np.quantile(values, [0.05, 0.5, 0.95], axis=(0, 2))
    return {"pi": pi, "lower": lower, "middle": middle, "upper": upper}
