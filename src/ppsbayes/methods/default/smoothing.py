"""The kernel that smooths log sizes and log values: a pull towards the cell's mean, and normal noise."""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.numerics.arrays import Floats


class Smoothing(NamedTuple):
    """(draws, 1). The two are drawn apart, so that a population's spread is uncertain too. Both fade as n grows."""

    kept: Floats  # of a row's distance from its cell's mean
    noise: Floats  # the kernel's variance, over the cell's

    @classmethod
    def draw(cls, strength: float, rows: int, count: int, rng: Generator) -> Self:
        mean = strength * rows**-constants.SMOOTHING_RATE
        pull = np.minimum(rng.uniform(0.0, 2.0 * mean, (count, 1)), 1.0)
        noise = np.minimum(rng.exponential(mean, (count, 1)), constants.MOST_NOISE)  # a sample may lack a long tail
        return cls(np.sqrt(1.0 - constants.PULL * pull), noise)
