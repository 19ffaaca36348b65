"""The models that need no chain: lognormal outcomes with selection ignored (the paper's IG), and a census."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.model import Model, draw_count
from ppsbayes.methods.one_stratum import stratum_chain_rows
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats, rows_within
from ppsbayes.populations.rows import WeightedRows
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample

LARGEST_LOG = 300.0  # a log-t has no mean; this keeps its sums and squares finite
_FEWEST_ROWS = 2**14  # of a drawn population, before a row stands for several units
_FEWEST_IN_A_STRATUM = 2**9
_ROWS_PER_SAMPLED_UNIT = 32  # so many that their noise is lost in the posterior's own


def lognormal_mean(mu: Floats, sigma: Floats) -> Floats:
    return np.exp(np.minimum(mu + 0.5 * sigma**2, LARGEST_LOG))


def _draw_parameters(y: Floats, count: int, rng: Generator) -> Arrays:
    """Of one stratum. Zeros, if the sample has any, get a share of their own with Jeffreys' prior."""
    log_y = np.log(y[y > 0])
    zeros = int(np.sum(y == 0))
    sigma = np.sqrt(np.sum((log_y - log_y.mean()) ** 2) / rng.chisquare(log_y.size - 1, count))
    mu = rng.normal(log_y.mean(), sigma / np.sqrt(log_y.size))
    zero_share = rng.beta(zeros + 0.5, log_y.size + 0.5, count) if zeros else np.zeros(count)
    return {"mu": mu, "sigma": sigma, "zero_share": zero_share}


def _most_units_in_a_row(sample: Sample, all_unsampled: int) -> int:
    """The largest power of 2 that leaves rows enough in the population, in the stratum and for each sampled unit."""
    stood_for = sample.modelled_count // sample.y.size
    most = min(
        all_unsampled // _FEWEST_ROWS,
        sample.unsampled_count // _FEWEST_IN_A_STRATUM,
        stood_for // _ROWS_PER_SAMPLED_UNIT,
    )
    return 1 << (max(most, 1).bit_length() - 1)


def _row_counts(units: int, largest: int) -> Floats:
    """Powers of 2 that sum to `units`: as many of the largest as fit, and then the rest."""
    remainder = units % largest
    rest = [2**power for power in reversed(range(largest.bit_length())) if remainder & 2**power]
    return np.concatenate([np.full(units // largest, float(largest)), rest])


class Ignorable(Model):
    """A lognormal in each stratum. Its draws are (draws, open strata), or (draws,) for a single stratum."""

    traits = Traits(independent=True)

    def __init__(self, outcome: Outcome, settings: Settings, single_units: bool = True) -> None:
        """Without `single_units` a row may stand for many, so that a large population costs little."""
        super().__init__(outcome, settings)
        self._single_units = single_units
        counts = []
        for sample in outcome.open_strata:
            largest = 1 if single_units else _most_units_in_a_row(sample, outcome.unsampled_count)
            counts.append(_row_counts(sample.unsampled_count, largest))
        self._counts = np.concatenate(counts)
        self._rows_by_stratum = np.array([own.size for own in counts])
        self._strata = np.repeat(np.arange(len(counts), dtype=np.int16), self._rows_by_stratum)

    @property
    def chain_rows(self) -> int:
        """The blocks of the fit that it stands in or beside, which are part of its released numbers."""
        if self._single_units:
            return stratum_chain_rows(self.outcome.y.size, self.settings)
        return super().chain_rows

    @property
    def population_rows(self) -> int:
        if self._counts.size < self.outcome.unsampled_count:
            return rows_within(2**18, self._counts.size, 250)
        return super().population_rows

    def first_length(self) -> int:
        return self.settings.draws

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        blocks = [_draw_parameters(sample.y, count, rng) for sample in self.outcome.open_strata]
        if len(self.outcome.strata) == 1:
            return state, blocks[0]
        return state, {name: np.column_stack([block[name] for block in blocks]) for name in blocks[0]}

    def populations(self, draws: Arrays, rng: Generator) -> WeightedRows:
        y = rng.standard_normal((draw_count(draws), self._counts.size))
        y *= self._by_row(draws["sigma"])
        y += self._by_row(draws["mu"])
        np.exp(np.minimum(y, LARGEST_LOG, out=y), out=y)
        if draws["zero_share"].any():
            y[rng.random(y.shape) < self._by_row(draws["zero_share"])] = 0.0
        return WeightedRows.of(y, self._counts, self._strata)

    def _by_row(self, values: Floats) -> Floats:
        """A single stratum's column is left to broadcast."""
        columns = values.reshape(len(values), -1)
        if columns.shape[1] == 1:
            return columns
        return np.repeat(columns, self._rows_by_stratum, axis=1)

    def parameters(self, draws: Arrays) -> Arrays:
        expected = (1.0 - draws["zero_share"]) * lognormal_mean(draws["mu"], draws["sigma"])
        if len(self.outcome.strata) == 1:
            return {"superpopulation_mean": expected[:, None], "mu": draws["mu"], "sigma": draws["sigma"]}
        return {"superpopulation_mean": expected}

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        if all(sample.equal_probabilities for sample in self.outcome.open_strata):
            return []
        return ["This model ignores selection, and is here only to show what that does."]


class Census(Model):
    """Every unit was observed, but for any certain ones that did not answer."""

    traits = Traits(independent=True)

    def first_length(self) -> int:
        return self.settings.draws

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        return state, {"mean": np.full(count, self.outcome.observed_y.mean())}

    def populations(self, draws: Arrays, rng: Generator) -> WeightedRows:
        return WeightedRows.of(np.empty((draw_count(draws), 0)))

    def parameters(self, draws: Arrays) -> Arrays:
        return {"superpopulation_mean": np.empty((draw_count(draws), 0))}

    def superpopulation_means(self, draws: Arrays, means: Floats) -> Floats:
        return means if self.outcome.predicted.size else super().superpopulation_means(draws, means)
