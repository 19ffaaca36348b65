"""The sample against the pps samples that the fitted model predicts."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.survey.sample import Sample

MOST_UNITS = 1000  # a larger sample is checked on a random part of this size
_BAND_POINTS = 16


def statistics(y: Floats, pi: Floats) -> dict[str, Floats]:
    """Features of each row of (samples, n) arrays. Those of y look at its positive values, on the log scale."""
    positive = y > 0
    share = positive / np.maximum(positive.sum(axis=1, keepdims=True), 1)

    def mean(values: Floats) -> Floats:
        return np.sum(share * values, axis=1, keepdims=True)

    def standardised(values: Floats) -> Floats:
        centred = (values - mean(values)) * positive
        return centred / np.sqrt(mean(centred * centred) + 1e-200)

    log_y = np.log(np.where(positive, y, 1.0))
    log_pi = np.log(pi)
    outcome = standardised(log_y)
    size = standardised(log_pi)
    correlation = mean(outcome * size)
    residual = standardised(outcome - correlation * size)
    square = standardised(size * size)
    features = {
        "mean of log y": mean(log_y),
        "spread of log y": np.sqrt(mean((log_y - mean(log_y)) ** 2)),
        "mean of log size": log_pi.mean(axis=1),
        "spread of log size": log_pi.std(axis=1),
        "skewness of log size": mean(size * size * size),
        "correlation with size": correlation,
        "curvature": mean(residual * square),
        "change of variance with size": mean(standardised(np.abs(residual)) * size),
        "skewness of residuals": mean(residual * residual * residual),
        "largest residual": np.max(np.abs(residual), axis=1),
    }
    if not positive.all():
        features["share of zeros"] = 1.0 - positive.mean(axis=1)
    return {name: values.ravel() for name, values in features.items()}


def check(sample: Sample, replicate: Callable[[int], tuple[Floats, Floats]], rng: Generator) -> tuple[Arrays, Arrays]:
    """The table of checks, and a band of y against size."""
    units = rng.permutation(sample.y.size)[:MOST_UNITS]
    y, pi = replicate(units.size)
    if sample.equal_probabilities:
        pi = np.full_like(pi, sample.pi[0])
    found = statistics(np.vstack([sample.y[units], y]), np.vstack([sample.pi[units], pi]))
    if sample.equal_probabilities:
        found = {name: values for name, values in found.items() if "size" not in name and name != "curvature"}
    if np.ptp(np.log(sample.y + 1e-300) - np.log(sample.pi)) < 1e-6:  # the residuals are only rounding
        found = {name: values for name, values in found.items() if " of log " in name}
    return check_table(found), _band(y.ravel(), pi.ravel())


def check_table(statistics: Arrays) -> Arrays:
    """Each statistic's first value is the sample's, and the others are of the predicted samples."""
    table = np.array(list(statistics.values()))
    observed = table[:, :1]
    predicted = table[:, 1:]
    tail = np.minimum(np.mean(predicted <= observed, axis=1), np.mean(predicted >= observed, axis=1))
    lower, upper = np.quantile(predicted, [0.025, 0.975], axis=1)
    checks = {"statistic": np.array(list(statistics), dtype=object), "observed": observed[:, 0], "lower": lower}
    return checks | {"upper": upper, "p_value": np.minimum(2.0 * tail, 1.0)}


def _band(y: Floats, pi: Floats) -> Arrays:
    """The 5%, 50% and 95% points of positive y in groups of like size, with smaller groups at the ends."""
    order = np.flatnonzero(y > 0)[np.argsort(pi[y > 0])]
    cuts = order.size * (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, _BAND_POINTS + 1)[1:-1]))
    groups = [group for group in np.split(order, cuts.astype(int)) if group.size]
    lower, middle, upper = np.array([np.quantile(y[group], [0.05, 0.5, 0.95]) for group in groups]).T
    return {
        "pi": np.array([np.median(pi[group]) for group in groups]),
        "lower": lower,
        "middle": middle,
        "upper": upper,
    }
