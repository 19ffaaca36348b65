"""The units drawn at random, with all that `log` predicts an outcome from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppsbayes.methods.log_sizes.curves import SizeScale, spline
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.hierarchy import NormalEffects
from ppsbayes.survey.outcome import Outcome


@dataclass(frozen=True)
class Seen:
    """The last axis of each array is the units, in order of stratum."""

    scores: Floats  # of size
    odds: Floats
    strata: Integers
    domains: Integers
    covariates: Floats  # (terms, units), standardised
    stratum_count: int
    domain_count: int  # 0 if there are no domains

    @classmethod
    def of(cls, outcome: Outcome, scale: SizeScale, covariates: Floats) -> Self:
        domains, scores = outcome.domains, scale.scores(np.log(outcome.pi))
        codes, count = (
            (domains.observed[outcome.drawn], len(domains.labels)) if domains else (0 * outcome.membership, 0)
        )
        return cls(scores, outcome.odds, outcome.membership, codes, covariates, len(outcome.open_strata), count)

    def only(self, units: np.ndarray) -> Self:
        names = ("scores", "odds", "strata", "domains", "covariates")
        return replace(self, **{name: getattr(self, name)[..., units] for name in names})

    @property
    def relevance(self) -> Floats:
        """A weight for fitting. A nearly certain giant stands for almost no other unit, and is often unlike them."""
        return np.minimum(self.odds / (1.0 + self.odds) / 0.4, 1.0)

    @property
    def terms(self) -> Floats:
        return np.vstack([spline(self.scores), self.covariates])

    def by_domain(self, values: Floats) -> Floats:
        return np.bincount(self.domains, values, self.domain_count)[: self.domain_count].astype(float)

    def at_domains(self, values: Floats) -> Floats:
        """Each unit's own of these values by domain, along the last axis; 0 if there are no domains."""
        return values[..., self.domains] if self.domain_count else np.zeros(self.domains.size)

    def domain_effects(self, pulls: Floats, precisions: Floats, sds: Floats) -> NormalEffects:
        """From the units' residuals times their precisions."""
        return NormalEffects(self.by_domain(pulls), self.by_domain(precisions), sds)
