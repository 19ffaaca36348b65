"""What the stages hand to each other."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppsbayes import __version__
from ppsbayes.numerics.arrays import Arrays, Floats, Integers, Rows
from ppsbayes.quantities import Quantities
from ppsbayes.settings import Settings
from ppsbayes.survey.sample import Sample

DISTRIBUTION = "distribution"  # (draws, levels): each drawn population's quantiles at DISTRIBUTION_LEVELS
DISTRIBUTION_LEVELS = np.linspace(0.02, 0.98, 25)


def fingerprint(*parts: Any, versioned: bool = True) -> str:
    """A digest of this version and of everything that a result depends on."""
    text = json.dumps([__version__ * versioned, *parts], sort_keys=True, default=lambda values: values.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def requested_quantities(settings: Settings) -> Quantities:
    return Quantities(settings.quantiles, settings.thresholds, settings.gini)


@dataclass(frozen=True)
class Chain:
    sample: Sample
    method: str  # as asked for
    model: str  # as run: `auto` is `linear` or `log`
    note: str  # why, when they differ
    settings: Settings
    index: int
    draws: Mapping[str, Rows]
    fingerprint: str

    def __len__(self) -> int:
        return next(iter(self.draws.values())).shape[0]

    def block(self, rows: slice = slice(None), without: str = "") -> Arrays:
        return {name: values[rows] for name, values in self.draws.items() if name != without}


@dataclass(frozen=True)
class StratumPosterior:
    sample: Sample
    model: str
    note: str
    iterates: Arrays  # every quantity and parameter, for each iterate of each chain in turn
    log_weight: Floats
    chain: Integers  # which chain each iterate is from
    resampled: Integers  # the iterates that SIR drew, ascending
    cautions: list[str]
    checks: Arrays = field(default_factory=dict)  # statistic, observed, lower, upper, p_value
    band: Arrays = field(default_factory=dict)  # pi, lower, middle, upper: y against π in replicated samples


@dataclass(frozen=True)
class Posterior:
    """One outcome by one method."""

    method: str
    settings: Settings
    strata: list[StratumPosterior]
    combined: Arrays  # with several strata, equally weighted draws of the quantities of the whole population
    picks: list[Integers]  # the iterate of each stratum behind each of those draws

    @property
    def outcome(self) -> str:
        return self.strata[0].sample.outcome

    @property
    def population_size(self) -> int:
        return sum(stratum.sample.population_size for stratum in self.strata)

    @property
    def resampled_rows(self) -> Integers:
        """The rows of `overall` that stand as a plain sample from the posterior."""
        if not self.combined:
            return self.strata[0].resampled
        count = self.picks[0].size
        return np.linspace(0, count - 1, min(self.settings.resamples, count)).astype(np.int64)

    @property
    def overall(self) -> Arrays:
        return self.combined or self.strata[0].iterates

    @property
    def resampled_picks(self) -> list[Integers]:
        """The iterate of each stratum behind each of `resampled_rows`."""
        return [picks[self.resampled_rows] for picks in self.picks] if self.combined else [self.resampled_rows]
