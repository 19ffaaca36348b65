"""Method `log`, put together from its two independent halves."""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes import outcome_chain, size_chain
from ppsbayes.methods.log_sizes.grid import SizeGrid, density_basis
from ppsbayes.methods.log_sizes.outcomes import Conditional, OutcomeRegression
from ppsbayes.methods.log_sizes.populations import draw_counts, expected_outcomes, fill_outcomes
from ppsbayes.methods.model import MONITOR
from ppsbayes.methods.one_stratum import OneStratumModel
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.numerics.metropolis import initial_tuning, retuned
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome

_ROUND_SHARES = (0.1, 0.2, 0.3, 0.4)  # of the burn-in
_SIZE_MOVES, _OUTCOME_SWEEPS = 10, 3  # for each kept draw


class LogSizes(OneStratumModel):
    traits = Traits(misfit_advice="Prefer GREG, or stratify")
    warm_up_rounds = len(_ROUND_SHARES)

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        sample = self.sample
        self.grid = grid = SizeGrid.around(sample)
        self._scores = grid.scores(sample.pi)
        self.regression = OutcomeRegression(sample.y, sample.pi, self._scores)
        self.pi_limit = self.regression.pi_limit
        mean_size = min(sample.unsampled_total / sample.unsampled_count, grid.sizes[-2])
        # Scaled so that the sum's sd, and with it the tilt's, is of the order of 1.
        relative_sd = min(math.sqrt(math.expm1(grid.spread**2)), mean_size**-0.5)
        self._offsets = (grid.sizes / mean_size - 1.0) / (relative_sd * math.sqrt(sample.unsampled_count))
        self._table = np.vstack([self._offsets, np.log1p(-grid.sizes), density_basis(grid.middles)])
        self._sums = density_basis(self._scores).sum(axis=1)

    def start(self, rng: Generator) -> Arrays:
        point, size = np.zeros(len(self._sums)), self.sample.y.size
        sds = np.array([0.5, size**-0.5, *[min(0.5, 3.0 * size**-0.5)] * (point.size - 2)])
        fit = np.zeros(size_chain.POINT + point.size)
        return {"sizes": fit, "tuning": initial_tuning(point, sds), "outcomes": self.regression.start()}

    def warm_up(self, state: Arrays, round_index: int, rng: Generator) -> Arrays:
        moves = int(self.settings.burn_in * _ROUND_SHARES[round_index])
        state, kept = self._run_sizes(state, moves, 1, rng, adapting=True)
        outcomes = self.regression.run(state["outcomes"], 1, moves // 10, rng)[0]
        return state | {"tuning": retuned(state["tuning"], kept[:, size_chain.POINT :]), "outcomes": outcomes}

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        state, sizes = self._run_sizes(state, count, _SIZE_MOVES * self.settings.thin, rng)
        latest, outcomes = self.regression.run(state["outcomes"], count, _OUTCOME_SWEEPS * self.settings.thin, rng)
        draws = {"sizes": sizes, "outcomes": outcomes, "zero_logits": self.regression.draw_zero_logits(count, rng)}
        expected = expected_outcomes(*_packed(self._conditional(draws, self.grid.middles)))
        draws[MONITOR] = np.sum(self._shares(draws, unsampled=True) * expected, axis=1)
        draws["expected_y"] = np.sum(self._shares(draws) * expected, axis=1)
        return state | {"outcomes": latest}, draws

    def weigh(self, draws: Arrays, rng: Generator) -> Arrays:
        shares = self._shares(draws, unsampled=True)
        return {"log_weight": size_chain.log_sum_corrections(shares, self._offsets, self.sample.unsampled_count)}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        sample = self.sample
        counts = draw_counts(self._shares(draws, unsampled=True), self._offsets, sample.unsampled_count, rng)
        y, (curves, mixtures) = (
            np.empty((len(counts), sample.unsampled_count)),
            _packed(self._conditional(draws, self.grid.edges)),
        )
        fill_outcomes(counts, self.grid.edge_sizes, sample.unsampled_total, curves, mixtures, y, rng)
        return y

    def parameters(self, draws: Arrays) -> Arrays:
        shares, scores, spread = self._shares(draws), self.grid.middles, self.grid.spread
        centre = np.sum(shares * scores, axis=1)
        middle = self._conditional(draws, np.array([-1.0, 0.0, 1.0]))
        offset = np.sum(middle.shares * middle.offsets, axis=1, keepdims=True)
        variance = np.sum(middle.shares * (middle.sds**2 + (middle.offsets - offset) ** 2), axis=1)
        mean_log_y = middle.curve + middle.spread * offset
        return {
            "superpopulation_mean": draws["expected_y"][:, None],
            "log_size_mean": self.grid.centre + spread * centre + math.log(self.sample.size_scale),
            "log_size_sd": spread * np.sqrt(np.sum(shares * (scores - centre[:, None]) ** 2, axis=1)),
            "elasticity": (mean_log_y[:, 2] - mean_log_y[:, 0]) / (2.0 * spread),
            "residual_sd": middle.spread[:, 1] * np.sqrt(variance),
            "residual_sd_power": draws["outcomes"][:, outcome_chain.FAN] / spread,
        }

    def replicate(self, draws: Arrays, size: int, rng: Generator) -> tuple[Floats, Floats]:
        chances, edges = self._shares(draws) * self.grid.sizes * (self.grid.sizes < self.pi_limit), self.grid.edges
        bins = np.array([rng.choice(row.size, size, p=row / row.sum()) for row in chances])
        scores = edges[bins] + (edges[1] - edges[0]) * rng.random(bins.shape)
        return self._conditional(draws, scores).simulate(rng), np.exp(self.grid.centre + self.grid.spread * scores)

    def pilot_log_densities(self, count: int, rng: Generator) -> Floats:
        """(count, n) log densities of the sampled units' (log y, log ν), given that they were drawn."""
        state = self.start(rng)
        for round_index in range(self.warm_up_rounds - 1):
            state = self.warm_up(state, round_index, rng)
        draws, grid = self.draw(state, count, rng)[1], self.grid
        log_mean_size = np.log(np.sum(self._shares(draws) * grid.sizes, axis=1, keepdims=True))
        log_sizes = self._log_shares(draws, density_basis(self._scores)) - math.log(
            np.diff(grid.edges)[0] * grid.spread
        )
        log_outcomes = self._conditional(draws, self._scores).log_density(self.sample.y)
        return log_sizes + np.log(self.sample.pi) - log_mean_size + log_outcomes

    def _run_sizes(
        self, state: Arrays, rows: int, moves: int, rng: Generator, adapting: bool = False
    ) -> tuple[Arrays, Floats]:
        fit, tuning, counts = (
            state["sizes"].copy(),
            state["tuning"].copy(),
            (self._scores.size, self.sample.unsampled_count),
        )
        kept = np.empty((rows, fit.size))
        size_chain.run_size_chain(self._table, self._sums, counts, fit, tuning, adapting, moves, kept, rng)
        return state | {"sizes": fit, "tuning": tuning}, kept

    def _log_shares(self, draws: Arrays, basis: Floats) -> Floats:
        fits = draws["sizes"]
        point = fits[:, size_chain.POINT :]
        coefficients = np.column_stack([fits[:, size_chain.LOCATION], np.exp(-2.0 * point[:, 1]), point[:, 2:]])
        return np.einsum("dj,jk->dk", coefficients, basis) - fits[:, size_chain.LOG_NORMALISER, None]

    def _shares(self, draws: Arrays, unsampled: bool = False) -> Floats:
        """(draws, bins): of all units, or of the unsampled ones, tilted to the mean that is left."""
        log_shares = self._log_shares(draws, self._table[2:])
        if unsampled:
            log_shares += self._table[1] + draws["sizes"][:, size_chain.POINT, None] * self._offsets
        shares = np.exp(np.maximum(log_shares - log_shares.max(axis=1, keepdims=True), -100.0))
        return shares / shares.sum(axis=1, keepdims=True)

    def _conditional(self, draws: Arrays, scores: Floats) -> Conditional:
        return self.regression.conditional(draws["outcomes"], draws["zero_logits"], scores)


def _packed(given: Conditional) -> tuple[Floats, Floats]:
    curves = np.array([given.curve, given.spread, given.ceiling, given.zero_chance])
    return curves, np.array([given.shares, given.offsets, given.sds])
