"""The sample against others that the fitted shape predicts for the same units, and the band that the report draws."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.shape import Shape, predicted
from ppsbayes.methods.model_checks import MOST_UNITS, check_table
from ppsbayes.numerics.arrays import Arrays
from ppsbayes.numerics.logs import logistic
from ppsbayes.survey.outcome import Outcome

_THIRDS = ("small", "middling", "large")
_FEWEST_IN_A_THIRD = 4
_BAND_POINTS, _NEIGHBOURS = 16, 24


def check_shape(outcome: Outcome, seen: Seen, shape: Shape, draws: Arrays, rng: Generator) -> Arrays:
    """Among small, middling and large units, the share above a low and a high value of their own."""
    units = rng.permutation(outcome.y.size)[:MOST_UNITS]
    if units.size < len(_THIRDS) * _FEWEST_IN_A_THIRD:
        return {}
    units = units[np.argsort(outcome.pi[units], kind="stable")]
    y = np.vstack([outcome.y[units], shape.simulate(draws, seen.only(units), rng)])
    shares, half_step = {}, 0.5 * outcome.kind.step
    for name, part in zip(_THIRDS, np.array_split(y, len(_THIRDS), axis=1), strict=True):
        cuts = [0.0] if outcome.kind.name == "binary" else np.quantile(part[0], [0.2, 0.8], method="lower")
        for cut in cuts:
            shares[f"share of {name} units above {_short(cut)}"] = np.mean(
                part > cut + half_step + 1e-6 * abs(cut), axis=1
            )
    return check_table(shares)


def band(outcome: Outcome, seen: Seen, shape: Shape, draws: Arrays, rng: Generator) -> Arrays:
    """The 5%, 50% and 95% points of y, or of the chance of a 1, for units otherwise like those nearest in size."""
    scores, order = np.linspace(seen.scores.min(), seen.scores.max(), _BAND_POINTS), np.argsort(seen.scores)
    nearest = np.searchsorted(seen.scores[order], scores)[:, None] + np.arange(_NEIGHBOURS) - _NEIGHBOURS // 2
    units = replace(seen.only(order.take(nearest.ravel(), mode="clip")), scores=np.repeat(scores, _NEIGHBOURS))
    if outcome.kind.name == "binary":
        values = logistic(predicted(draws, "split_0", units)).reshape(-1, *nearest.shape).mean(axis=2, keepdims=True)
    else:
        values = shape.simulate(draws, units, rng).reshape(-1, *nearest.shape)
    lower, middle, upper = np.quantile(values, [0.05, 0.5, 0.95], axis=(0, 2))
    pi = np.geomspace(outcome.pi.min(), outcome.pi.max(), _BAND_POINTS)
    return {"pi": pi, "lower": lower, "middle": middle, "upper": upper}


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
