"""Inclusion probabilities: from sizes, and whether a set of them can belong to a population."""

import math

import numpy as np

from ppsbayes.numerics.arrays import Floats

CERTAIN = 1.0 - 1e-9


def probabilities_from_sizes(sizes: Floats, size_total: float, sample_size: float) -> tuple[Floats, float]:
    """π ∝ size, taking with certainty the units that would pass 1. Also returns the size at which π reaches 1.

    `sizes` may be a sample's or a whole frame's: every certain unit is in both.
    """
    certain = np.zeros(sizes.size, dtype=bool)
    while (draws_left := sample_size - certain.sum()) > 0:
        cap = (size_total - sizes[certain].sum()) / draws_left
        newly_certain = ~certain & (sizes >= CERTAIN * cap)
        if not newly_certain.any():
            return np.where(certain, 1.0, sizes / cap), float(cap)
        certain |= newly_certain
    return certain.astype(float), 1.0


def too_small_for_population(pi: Floats, population_size: int) -> bool:
    """Whether N units would give so many small probabilities less than once in a billion samples.

    At most N·c sampled units are expected to have π ≤ c. Chernoff's bound gives the chance of k of them.
    """
    count, expected = np.arange(1, pi.size + 1), population_size * np.sort(pi)
    log_chance = np.where(count > expected, count - expected + count * np.log(expected / count), 0.0)
    return bool(log_chance.min() < math.log(1e-9))
