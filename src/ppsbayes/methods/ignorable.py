"""The models that need no chain: lognormal outcomes with selection ignored (the paper's IG), and a census."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.model import Model, draw_count
from ppsbayes.methods.one_stratum import OneStratumModel
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats

LARGEST_LOG = 300.0  # a log-t has no mean; this keeps its sums and squares finite


def lognormal_mean(mu: Floats, sigma: Floats) -> Floats:
    return np.exp(np.minimum(mu + 0.5 * sigma**2, LARGEST_LOG))


class Ignorable(OneStratumModel):
    """Zeros, if the sample has any, get a share of their own with Jeffreys' prior."""

    traits = Traits(independent=True)

    def first_length(self) -> int:
        return self.settings.draws

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        y = self.sample.y
        log_y, zeros = np.log(y[y > 0]), int(np.sum(y == 0))
        sigma = np.sqrt(np.sum((log_y - log_y.mean()) ** 2) / rng.chisquare(log_y.size - 1, count))
        mu = rng.normal(log_y.mean(), sigma / np.sqrt(log_y.size))
        zero_share = rng.beta(zeros + 0.5, log_y.size + 0.5, count) if zeros else np.zeros(count)
        return state, {"mu": mu, "sigma": sigma, "zero_share": zero_share}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        shape = (len(draws["mu"]), self.sample.unsampled_count)
        y = np.exp(np.minimum(draws["mu"][:, None] + draws["sigma"][:, None] * rng.standard_normal(shape), LARGEST_LOG))
        if draws["zero_share"].any():
            y[rng.random(shape) < draws["zero_share"][:, None]] = 0.0
        return y

    def parameters(self, draws: Arrays) -> Arrays:
        expected = (1.0 - draws["zero_share"]) * lognormal_mean(draws["mu"], draws["sigma"])
        return {"superpopulation_mean": expected[:, None], "mu": draws["mu"], "sigma": draws["sigma"]}

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        if self.sample.equal_probabilities:
            return []
        return ["This model ignores selection, and is here only to show what that does."]


class Census(Model):
    """Every unit was observed."""

    traits = Traits(independent=True)

    def first_length(self) -> int:
        return self.settings.draws

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        return state, {"mean": np.full(count, self.outcome.observed_y.mean())}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        return np.empty((draw_count(draws), 0))

    def parameters(self, draws: Arrays) -> Arrays:
        return {"superpopulation_mean": np.empty((draw_count(draws), 0))}
