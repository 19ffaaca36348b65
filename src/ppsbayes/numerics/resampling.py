"""Choosing iterates by their log weights. Both schemes return ascending indices."""

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.diagnostics import normalised_weights


def without_replacement(log_weights: Floats, count: int, rng: Generator) -> Integers:
    """Gumbel top-k: the law of drawing one iterate after another in proportion to weight, with no underflow."""
    return np.sort(np.argsort(-(log_weights + rng.gumbel(size=log_weights.size)))[:count])


def systematic(log_weights: Floats, count: int, rng: Generator) -> Integers:
    """With replacement, and with the least noise: each iterate appears count·weight times, rounded up or down."""
    marks = (rng.random() + np.arange(count)) / count
    return np.minimum(np.searchsorted(np.cumsum(normalised_weights(log_weights)), marks), log_weights.size - 1)
