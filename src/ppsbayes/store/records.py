"""What the stages hand to each other."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ppsbayes import __version__
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats, Integers, Rows
from ppsbayes.numerics.memo import remembered
from ppsbayes.quantities import DISTRIBUTION, UNITS, Quantities
from ppsbayes.settings import Settings
from ppsbayes.survey.answers.kinds import kind_of
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.unsampled import Frame
from ppsbayes.survey.weighting import Replicates

Place = tuple[str, str]  # stratum, domain; both are empty for the whole population


def fingerprint(*parts: Any, versioned: bool = True) -> str:
    """A digest of this version and of everything that a result depends on."""
    text = json.dumps([__version__ * versioned, *parts], sort_keys=True, default=lambda values: values.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def outcome_digest(outcome: Outcome) -> str:
    """Of all that it holds: its values, design, kind, domains and frame."""
    return _digest(outcome)


def replicates_digest(replicates: Replicates) -> str:
    return _digest(replicates)


def _digest(record: Any) -> str:
    """Kept while the record lives, since all outcomes of a survey may share it."""
    if isinstance(record, Frame):
        return record.digest
    return remembered((record,), "stored digest", lambda: _digest_of_fields(record))


def _digest_of_fields(record: Any) -> str:
    digest = hashlib.sha256()
    for item in fields(record):
        digest.update(hashlib.sha256(_as_bytes(getattr(record, item.name))).digest())
    return digest.hexdigest()


def _as_bytes(value: Any) -> bytes | memoryview:
    """The same for a value and for its copy from a file, whose type may differ."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return np.ascontiguousarray(value, "<f8").data
    if isinstance(value, np.ndarray):
        return "\0".join(value.tolist()).encode()
    if isinstance(value, int | float | np.number):
        return repr(float(value)).encode()
    return json.dumps(value, default=_digest).encode()


def joined(parts: Sequence[Outcome]) -> Outcome:
    """The outcome of which these are the parts. They may have been read apart, so its kind is seen anew."""
    if len(parts) == 1:
        return parts[0]
    strata = tuple(sample for part in parts for sample in part.strata)
    kind = parts[0].kind
    if not all(part.kind == kind and kind.stated for part in parts):
        kind = kind_of(np.concatenate([part.observed_y for part in parts]), parts[0].name, counted=kind.counted)
    return replace(parts[0], strata=strata, kind=kind, domains=None, frame=None)  # only a pooled fit has those


def unseen_label(outcome: Outcome) -> str | None:
    """The domain that stands for all those that the sample missed, if there is one."""
    return outcome.domains.labels[-1] if outcome.domains and outcome.domains.open_ended else None


def stream_key(part: Outcome) -> str:
    """What keeps the parts of an outcome apart. It is the same for all outcomes, so that they share randomness."""
    keyed = part.open_strata or part.strata
    return keyed[0].stratum if len(keyed) == 1 else ""


def requested_quantities(settings: Settings) -> Quantities:
    return Quantities(settings.quantiles, settings.thresholds, settings.gini)


@dataclass(frozen=True)
class Chain:
    part: Outcome
    method: str  # as asked for
    model: str  # as run: `auto` is `log`
    note: str  # why, when they differ
    settings: Settings
    index: int
    draws: Mapping[str, Rows]
    fingerprint: str
    outdated: bool = False  # an earlier release drew it from a model that is gone, so only its sample is of use

    def __len__(self) -> int:
        return next(iter(self.draws.values())).shape[0]

    def block(self, rows: slice = slice(None), without: str = "") -> Arrays:
        return {name: values[rows] for name, values in self.draws.items() if name != without}


@dataclass(frozen=True)
class PartPosterior:
    """Of the strata that were fitted together."""

    outcome: Outcome
    model: str
    traits: Traits
    iterates: Arrays  # every quantity and parameter of the whole part, for each iterate of each chain in turn
    by_stratum: Arrays  # each quantity as (iterates, strata); empty for a part of one stratum
    log_weight: Floats
    chain: Integers  # which chain each iterate is from
    resampled: Integers  # the iterates that SIR drew, ascending
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # these three are as `Model` describes them
    checks: Arrays = field(default_factory=dict)  # statistic, observed, lower, upper, p_value
    band: Arrays = field(default_factory=dict)  # pi, lower, middle, upper
    by_domain: Arrays = field(default_factory=dict)  # as (iterates, domains); NaN where a domain is empty
    failure: str = ""  # why the draws are of no use, so that the design-based answer stands in


@dataclass(frozen=True)
class Posterior:
    """One outcome by one method. It has one part, or one for each stratum."""

    method: str
    settings: Settings
    parts: list[PartPosterior]
    combined: Arrays  # with several parts, equally weighted draws of the quantities of the whole population
    picks: list[Integers]  # the iterate of each part behind each of those draws
    predictions: Arrays = field(default_factory=dict)  # estimate, lower and upper for each of the frame's units

    @cached_property
    def outcome(self) -> Outcome:
        return joined([part.outcome for part in self.parts])

    @property
    def overall(self) -> Arrays:
        return self.combined or self.parts[0].iterates

    @property
    def quantities(self) -> list[str]:
        """Those of the population that were asked for and are defined."""
        return [name for name in (*requested_quantities(self.settings).names, UNITS) if name in self.overall]

    @property
    def totals(self) -> dict[Place, Floats]:
        """Of a posterior with one part, for every iterate. Where there are none, the means, whose ratios are theirs."""
        part = self.parts[0]
        domains = self.outcome.domains
        lead = self.outcome.lead
        totals = {("", ""): part.iterates[lead]}
        if part.by_stratum:
            totals |= {(s.stratum, ""): part.by_stratum["total"][:, h] for h, s in enumerate(part.outcome.strata)}
        labels = domains.all_labels if domains else ()
        return totals | {("", label): part.by_domain[lead][:, place] for place, label in enumerate(labels)}

    @property
    def resampled_rows(self) -> Integers:
        """The rows of `overall` that stand as a plain sample from the posterior."""
        if not self.combined:
            return self.parts[0].resampled
        count = self.picks[0].size
        return np.linspace(0, count - 1, min(self.settings.resamples, count)).astype(np.int64)

    @property
    def resampled_picks(self) -> list[Integers]:
        """The iterate of each part behind each of `resampled_rows`."""
        return [picks[self.resampled_rows] for picks in self.picks] if self.combined else [self.resampled_rows]

    @property
    def resampled_by_stratum(self) -> Arrays:
        """Each quantity as (`resampled_rows`, strata); empty without strata."""
        if not self.combined:
            return {name: values[self.resampled_rows] for name, values in self.parts[0].by_stratum.items()}
        parts = list(zip(self.parts, self.resampled_picks, strict=True))
        names = [name for name in self.combined if name != DISTRIBUTION]
        return {name: np.column_stack([part.iterates[name][picks] for part, picks in parts]) for name in names}

    @property
    def resampled_by_domain(self) -> Arrays:
        """Each quantity as (`resampled_rows`, domains); empty without domains."""
        return {name: values[self.resampled_rows] for name, values in self.parts[0].by_domain.items()}
