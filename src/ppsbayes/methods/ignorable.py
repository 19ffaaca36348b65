"""The models that need no chain: lognormal outcomes with selection ignored (the paper's IG), and a census."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.model import MONITOR, Model
from ppsbayes.numerics.arrays import Arrays, Floats

LARGEST_LOG = 300.0  # a log-t has no mean; this keeps its sums and squares finite


def lognormal_mean(mu: Floats, sigma: Floats) -> Floats:
    return np.exp(np.minimum(mu + 0.5 * sigma**2, LARGEST_LOG))


class Ignorable(Model):
    """Zeros, if the sample has any, get a share of their own with Jeffreys' prior."""

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        y = self.sample.y
        log_y, zeros = np.log(y[y > 0]), int(np.sum(y == 0))
        sigma = np.sqrt(np.sum((log_y - log_y.mean()) ** 2) / rng.chisquare(log_y.size - 1, count))
        mu = rng.normal(log_y.mean(), sigma / np.sqrt(log_y.size))
        zero_share = rng.beta(zeros + 0.5, log_y.size + 0.5, count) if zeros else np.zeros(count)
        return state, {"mu": mu, "sigma": sigma, "zero_share": zero_share, MONITOR: mu}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        shape = (len(draws["mu"]), self.sample.unsampled_count)
        y = np.exp(np.minimum(draws["mu"][:, None] + draws["sigma"][:, None] * rng.standard_normal(shape), LARGEST_LOG))
        if draws["zero_share"].any():
            y[rng.random(shape) < draws["zero_share"][:, None]] = 0.0
        return y

    def parameters(self, draws: Arrays) -> Arrays:
        expected = (1.0 - draws["zero_share"]) * lognormal_mean(draws["mu"], draws["sigma"])
        return {"superpopulation_mean": expected, "mu": draws["mu"], "sigma": draws["sigma"]}


class Census(Model):
    """Every unit was observed."""

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        return state, {MONITOR: np.full(count, self.sample.y.mean() if self.sample.y.size else 0.0)}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        return np.empty((len(draws[MONITOR]), 0))

    def parameters(self, draws: Arrays) -> Arrays:
        return {"superpopulation_mean": draws[MONITOR]}
