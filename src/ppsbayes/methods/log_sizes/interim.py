"""Serves method `log` where `LogSizes` cannot: each unsampled unit copies a sampled one of its stratum."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.model import Model
from ppsbayes.methods.obstacles import lognormal_obstacle
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome


def log_model(outcome: Outcome, settings: Settings) -> Model:
    if len(outcome.open_strata) > 1 or lognormal_obstacle(outcome.open_strata[0]):
        return Donors(outcome, settings)
    from ppsbayes.methods.log_sizes.model import LogSizes

    return LogSizes(outcome, settings)


class Donors(Model):
    """A weighted Bayesian bootstrap within strata."""

    traits = Traits(independent=True, keeps_ties=True)

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        self._starts = np.searchsorted(outcome.membership, np.arange(len(outcome.open_strata)))
        self._counts = np.array([sample.unsampled_count for sample in outcome.open_strata])

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        odds = rng.standard_exponential((count, self.outcome.y.size)) * (1.0 / self.outcome.pi - 1.0)
        return state, {"shares": odds / np.add.reduceat(odds, self._starts, axis=1)[:, self.outcome.membership]}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        members = self.outcome.membership
        reached = np.cumsum(draws["shares"], axis=1) - members
        filled = np.rint(reached * self._counts[members]).astype(int) + (self._counts.cumsum() - self._counts)[members]
        return np.array([np.repeat(self.outcome.y, copies) for copies in np.diff(filled, axis=1, prepend=0)])

    def parameters(self, draws: Arrays) -> Arrays:
        return {"superpopulation_mean": np.add.reduceat(draws["shares"] * self.outcome.y, self._starts, axis=1)}
