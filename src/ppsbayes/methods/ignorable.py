"""The models that need no chain: lognormal outcomes with selection ignored (the paper's IG), and a census."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.model import Model, draw_count
from ppsbayes.methods.one_stratum import OneStratumModel
from ppsbayes.methods.traits import Traits
from ppsbayes.methods.unit_sets import unit_sets
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome

LARGEST_LOG = 300.0  # a log-t has no mean; this keeps its sums and squares finite


def lognormal_mean(mu: Floats, sigma: Floats) -> Floats:
    return np.exp(np.minimum(mu + 0.5 * sigma**2, LARGEST_LOG))


def _expected(draws: Arrays) -> Floats:
    return (1.0 - draws["zero_share"]) * lognormal_mean(draws["mu"], draws["sigma"])


def _lognormals(draws: Arrays, counts: Integers, rng: Generator) -> Floats:
    """So many units from each column of the draws."""

    def by_unit(name: str) -> Floats:
        values = draws[name].reshape(-1, counts.size)
        return np.repeat(values, counts, axis=1) if counts.size > 1 else values

    y = rng.standard_normal((draw_count(draws), counts.sum()))
    y *= by_unit("sigma")
    y += by_unit("mu")
    np.exp(np.minimum(y, LARGEST_LOG, out=y), out=y)
    if draws["zero_share"].any():
        y[rng.random(y.shape) < by_unit("zero_share")] = 0.0
    return y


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
        return _lognormals(draws, np.array([self.sample.unsampled_count]), rng)

    def parameters(self, draws: Arrays) -> Arrays:
        return {"superpopulation_mean": _expected(draws)[:, None], "mu": draws["mu"], "sigma": draws["sigma"]}

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        if self.sample.equal_probabilities:
            return []
        return ["This model ignores selection, and is here only to show what that does."]


class IgnorableAtOnce(Model):
    """`Ignorable` in each stratum, as one part and in sets, so that it costs little beside a fit by `log`."""

    traits = Traits(independent=True)

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        self._strata = [Ignorable(outcome.within(sample), settings) for sample in outcome.open_strata]
        counts = np.array([sample.unsampled_count for sample in outcome.open_strata])
        pi = np.array([[sample.y.size / sample.modelled_count] for sample in outcome.open_strata])
        sets = unit_sets(counts, pi, np.ones_like(pi), rough=True)
        self.sets, self._counts = sets if sets.copies.max() > 1 else None, np.diff(sets.stratum_starts)

    def first_length(self) -> int:
        return self.settings.draws

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        blocks = [model.draw(state, count, rng)[1] for model in self._strata]
        return state, {name: np.column_stack([block[name] for block in blocks]) for name in blocks[0]}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        return _lognormals(draws, self._counts, rng)

    def parameters(self, draws: Arrays) -> Arrays:
        found = {name: draws[name][:, 0] for name in ("mu", "sigma")} if len(self.outcome.strata) == 1 else {}
        return {"superpopulation_mean": _expected(draws)} | found

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        return list(dict.fromkeys(text for model in self._strata for text in model.cautions(draws, weights)))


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
