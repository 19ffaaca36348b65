"""Method `log`: one model for the whole survey. A shape gives each population its units, and the design its total."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes import checks
from ppsbayes.methods.log_sizes.calibration import Calibration
from ppsbayes.methods.log_sizes.cautions import proportional_note, sample_cautions
from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.curves import SPLINE_TERMS, spline
from ppsbayes.methods.log_sizes.domain_totals import DomainTotals
from ppsbayes.methods.log_sizes.memberships import Memberships
from ppsbayes.methods.log_sizes.proportional import proportional_share
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.shape import MAGNITUDE, Shape
from ppsbayes.methods.log_sizes.sizes import FrameSizes, sizes_of
from ppsbayes.methods.log_sizes.totals import Totals
from ppsbayes.methods.log_sizes.two_values import TwoValues, in_step_with_others
from ppsbayes.methods.model import STRATUM_TOTALS, Model
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome


class LogSizes(Model):
    """Sizes, domains and totals each have a random stream of their own, which is then the same for every outcome."""

    traits = Traits(independent=True, keeps_ties=True, tied=True, misfit_advice="Prefer Hájek's, or stratify")

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        self.sizes, covariates, domains = sizes_of(outcome, settings.every_unit), Covariates(outcome), outcome.domains
        self.sets = self.sizes.sets if self.sizes.sets.copies.max() > 1 else None
        self.seen = seen = Seen.of(outcome, self.sizes.scale, covariates.terms)
        self.shape = Shape(outcome, seen, covariates, self.sizes.starts)
        self.calibration = Calibration(outcome, self.shape.classes)
        self.two_values = self.totals = self.domain_totals = None
        self._two_valued = self.shape.classes.fixed.size == self.shape.classes.values.size == 2
        self._proportional = 0.0 if self._two_valued else proportional_share(outcome)
        if np.ptp(outcome.y) and self._two_valued and not in_step_with_others(outcome):
            self.two_values = TwoValues(outcome, seen, self.sizes, covariates, self.shape.splits[0])
        elif np.ptp(outcome.y):
            self.totals = Totals(outcome, seen, self.sizes, covariates, outcome.audit or self._proportional > 0)
            self.domain_totals = DomainTotals(self.totals, seen, self.sizes.starts) if domains else None
        self.memberships = Memberships(domains, seen, self.sizes) if domains and not outcome.frame else None
        self._frame_domains, self._frame_sums = np.empty((0, 0), np.int16), None
        if outcome.frame and outcome.frame.domains is not None:
            self._frame_domains = outcome.frame.domains.astype(np.int16)[None]
            if isinstance(self.sizes, FrameSizes) and self.domain_totals:
                self._frame_sums = self.domain_totals.sums(self.sizes.known_places, self._frame_domains)

    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        for_sizes, for_domains, for_totals = rng.spawn(3)
        draws = self.shape.draw(count, rng)
        draws |= self.sizes.draw(count, for_sizes) | {
            "mean_errors": rng.standard_normal((count, self.seen.stratum_count))
        }
        draws |= self.memberships.draw(count, for_domains) if self.memberships else {}
        draws |= {"totals": self.totals.draw(count, for_totals)} if self.totals else {}
        draws |= {"domain_errors": self.domain_totals.draw(count, for_domains)} if self.domain_totals else {}
        return state, draws

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        return self.with_domains(draws, rng)[0]

    def with_domains(self, draws: Arrays, rng: Generator) -> tuple[Floats, np.ndarray]:
        for_sizes, for_domains = rng.spawn(2)
        places, sets = self.sizes.places(draws, for_sizes), self.sizes.sets
        codes = self.memberships.assign(draws, places, for_domains) if self.memberships else self._frame_domains
        y, free = self.shape.unsampled(draws, places, codes, rng)
        self.calibration.round_to_nearest(y, free)
        if self.domain_totals:
            sums = self.domain_totals.sums(places, codes) if self._frame_sums is None else self._frame_sums
            targets = self.domain_totals.targets(sums, draws["domain_errors"], draws["totals"].sum(axis=1))
            self.calibration.meet_domain_totals(y, free, codes, targets)
        if self.totals:
            self.calibration.meet_totals(y, free, sets, self.totals.groups, draws["totals"])
        elif self.two_values:
            drawn = np.sum(np.add.reduceat(y, sets.starts[:-1], axis=1) * sets.copies, axis=1, keepdims=True)
            one_group = np.zeros(self.seen.stratum_count, np.int64)
            self.calibration.meet_totals(y, free, sets, one_group, drawn + self.two_values.shift)
        self.calibration.round_at_random(y, rng)
        return y, np.broadcast_to(codes, y.shape) if codes.size else codes

    def parameters(self, draws: Arrays) -> Arrays:
        found = {"superpopulation_mean": self._expected_means(draws)} | self.sizes.parameters(draws)
        if self.shape.magnitudes:
            spread, (below, above) = self.sizes.scale.spread, spline(np.array([-1.0, 1.0])).T
            found["elasticity"] = draws[f"{MAGNITUDE}_terms"][:, :SPLINE_TERMS] @ (above - below) / (2.0 * spread)
            found |= {"residual_sd": draws[f"{MAGNITUDE}_sd"], "residual_sd_power": draws[f"{MAGNITUDE}_fan"] / spread}
        return found

    def check(self, draws: Arrays, rng: Generator) -> tuple[Arrays, Arrays]:
        given = self.outcome, self.seen, self.shape, draws, rng
        return checks.check_shape(*given), checks.band(*given)

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        return sample_cautions(self.outcome, self._two_valued)

    def notes(self) -> list[str]:
        return [proportional_note(self.outcome, self._proportional)] * (
            self._proportional > 0 and not self.outcome.audit
        )

    def _expected_means(self, draws: Arrays) -> Floats:
        """A drawn population is a simple random sample of the superpopulation, with the spread that ours shows."""
        outcome, member, weights = self.outcome, self.outcome.membership, 1.0 + self.outcome.odds
        counts = np.array([sample.modelled_count for sample in outcome.open_strata])
        means = (draws[STRATUM_TOTALS] - [sample.certain_y.sum() for sample in outcome.open_strata]) / counts
        squares = (outcome.y - np.median(means, axis=0)[member]) ** 2
        variances = np.bincount(member, weights * squares) / np.bincount(member, weights)
        return np.clip(means + draws["mean_errors"] * np.sqrt(variances / counts), *outcome.kind.bounds)
