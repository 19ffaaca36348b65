"""Method `log`: one model for the whole survey. A shape gives each population its units, and the design its total."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes import checks
from ppsbayes.methods.log_sizes.anchor import split_shift
from ppsbayes.methods.log_sizes.calibration import Support, calibrate
from ppsbayes.methods.log_sizes.cautions import proportional_note, sample_cautions
from ppsbayes.methods.log_sizes.curves import spline
from ppsbayes.methods.log_sizes.proportional import proportional_share
from ppsbayes.methods.log_sizes.shape import Shape
from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.methods.log_sizes.totals import Totals
from ppsbayes.methods.model import STRATUM_TOTALS, Model
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome


class LogSizes(Model):
    traits = Traits(independent=True, keeps_ties=True, tied=True, misfit_advice="Prefer Hájek's, or stratify")

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        self.sizes = Sizes(outcome)
        self.shape = Shape(outcome, self.sizes)
        classes, constant = self.shape.classes, np.ptp(outcome.y) == 0
        # Of two values, the logistic regression already estimates the mean, and does it better than a line.
        self._two_valued = classes.fixed.size == classes.values.size == 2
        self._proportional = 0.0 if self._two_valued else proportional_share(outcome)
        self.totals = None if self._two_valued or constant else Totals(outcome, self.sizes, self._proportional > 0)
        self._shift = 0.0
        if self._two_valued and not constant:
            self._shift = float(np.ptp(classes.fixed)) * split_shift(outcome, self.sizes, self.shape.splits[0])
        self._support = _support(outcome, self.shape)

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        """Sizes and totals have streams of their own, which are then the same for every outcome of a survey."""
        for_sizes, for_totals, for_shape = rng.spawn(3)
        draws = self.sizes.draw(count, for_sizes) | self.shape.draw(count, for_shape)
        draws["mean_errors"] = rng.standard_normal(draws["stretches"].shape)
        return state, draws | ({"totals": self.totals.draw(count, for_totals)} if self.totals else {})

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        (y, free), starts = self.shape.unsampled(draws, rng), self.shape.strata.starts
        groups = self.totals.groups if self.totals else np.zeros(starts.size - 1, np.int64)
        targets = draws["totals"] if self.totals else y.sum(axis=1, keepdims=True) + self._shift
        keys = rng.integers(2**64, size=len(y), dtype=np.uint64)
        calibrate(self._support, starts, groups, np.ascontiguousarray(targets), keys, y, free)
        return y

    def parameters(self, draws: Arrays) -> Arrays:
        found = {"superpopulation_mean": self._expected_means(draws)} | self.sizes.parameters(draws, self._log_units())
        if self.shape.magnitudes:
            spread, (below, above) = self.sizes.scale.spread, spline(np.array([-1.0, 1.0])).T
            found["elasticity"] = draws["curve"] @ (above - below) / (2.0 * spread)
            found |= {"residual_sd": draws["error_sd"], "residual_sd_power": draws["fan"] / spread}
        return found

    def check(self, draws: Arrays, rng: Generator) -> tuple[Arrays, Arrays]:
        given = self.outcome, self.shape, draws, rng
        return checks.check_shape(*given), checks.band(*given)

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        return sample_cautions(self.outcome, self._two_valued)

    def notes(self) -> list[str]:
        return [proportional_note(self._proportional)] * bool(self._proportional)

    def _log_units(self) -> Floats:
        return np.log([sample.size_scale for sample in self.outcome.open_strata])

    def _expected_means(self, draws: Arrays) -> Floats:
        """A drawn population is a simple random sample of the superpopulation, with the spread that ours shows."""
        outcome, member, weights = self.outcome, self.outcome.membership, 1.0 / self.outcome.pi
        counts = np.array([sample.modelled_count for sample in outcome.open_strata])
        means = (draws[STRATUM_TOTALS] - [sample.certain_y.sum() for sample in outcome.open_strata]) / counts
        squares = (outcome.y - np.median(means, axis=0)[member]) ** 2
        variances = np.bincount(member, weights * squares) / np.bincount(member, weights)
        errors = draws["mean_errors"] * np.sqrt(variances / counts)
        return np.clip(means + errors, self._support.lowest, self._support.highest)


def _support(outcome: Outcome, shape: Shape) -> Support:
    fixed = shape.classes.fixed
    if not shape.classes.signs.size:
        return Support(fixed, float(np.diff(fixed).min()), float(fixed[0]), float(fixed[-1]), False)
    lowest, highest = outcome.kind.bounds
    if fixed.size and fixed[-1] == outcome.observed_y.max() > 0 and np.ptp(outcome.y):
        highest = float(fixed[-1])  # a heap at the very top is a ceiling
    return Support(np.empty(0), outcome.kind.step, lowest, highest, shape.is_share)
