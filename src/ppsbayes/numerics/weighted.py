"""Summaries of one-dimensional draws whose weights sum to one. Draws of zero weight are ignored."""

from collections.abc import Sequence

import numpy as np

from ppsbayes.numerics.arrays import Floats

_MASS_ROUNDING = 1e-12


def weighted_quantiles(values: Floats, weights: Floats, probabilities: Floats | Sequence[float]) -> Floats:
    """Interpolate between draws, each placed at the middle of its weight: Hazen's rule for equal weights."""
    ordered, edges = _ordered_with_edges(values, weights)
    middles = (edges[:-1] + edges[1:]) / 2
    targets = np.asarray(probabilities, dtype=float)
    # Not np.interp: its slopes overflow where huge values have tiny weights.
    passed = np.searchsorted(middles, targets, side="right")
    below, above = np.maximum(passed - 1, 0), np.minimum(passed, ordered.size - 1)
    gap = middles[above] - middles[below]
    fraction = np.divide(targets - middles[below], gap, out=np.zeros_like(targets), where=gap > 0)
    return ordered[below] + fraction * (ordered[above] - ordered[below])


def weighted_mean_sd(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and sd of the weighted draws themselves, with no correction for their number."""
    kept = weights > 0
    values, weights = values[kept], weights[kept]
    origin = values[weights.argmax()]  # so that constant draws give their value and zero exactly
    mean = float(origin + weights @ (values - origin))
    deviations = np.sqrt(weights) * (values - mean)
    scale = np.abs(deviations).max()  # squares overflow from 1e154
    return mean, 0.0 if scale == 0 else float(scale * np.sqrt(np.sum((deviations / scale) ** 2)))


def hpd_interval(values: Floats, weights: Floats, level: float) -> tuple[float, float]:
    """The shortest interval between two draws that holds at least `level` of the weight."""
    if not 0 < level <= 1:
        raise ValueError(f"The level of an interval must be above 0 and at most 1, not {level}.")
    ordered, edges = _ordered_with_edges(values, weights)
    ends = np.searchsorted(edges[1:], edges[:-1] + level * (1 - _MASS_ROUNDING))
    starts = np.flatnonzero(ends < ordered.size)
    best = starts[np.argmin(ordered[ends[starts]] - ordered[starts])]
    return float(ordered[best]), float(ordered[ends[best]])


def _ordered_with_edges(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The draws in ascending order, and their cumulative weights from exactly 0 to exactly 1."""
    kept = weights > 0
    values, weights = values[kept], weights[kept]
    order = np.argsort(values, kind="stable")
    edges = np.concatenate([[0.0], np.cumsum(weights[order])])
    return values[order], edges / edges[-1]
