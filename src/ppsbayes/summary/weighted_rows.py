"""What speaks against the rows of a weighted design: too few clusters in a domain, or no answer in it."""

from collections.abc import Sequence

import numpy as np

from ppsbayes.numerics.memo import remembered
from ppsbayes.numerics.partition import Partition
from ppsbayes.quantities import UNITS
from ppsbayes.store.records import Posterior
from ppsbayes.summary import reliability
from ppsbayes.summary.design_doubts import FEWEST_CLUSTERS
from ppsbayes.summary.domain_rows import described_domains
from ppsbayes.summary.doubts import named
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.weighting import Weighting

MOST_SILENT = 0.01  # of the weight, in domains where nobody answered, before the whole's rows are doubted
_LEAST_DEGREES = 1.0  # those of two equal clusters
_NO_ANSWER = (
    "Nobody in this domain answered, so it is wholly predicted from the others, and the sample cannot show how it "
    "differs from them. Leave it out if the question does not apply to it."
)


def weighted_domain_rows(posterior: Posterior, level: float, only: Sequence[str] | None) -> list[Row]:
    part = posterior.parts[0]
    domains = part.outcome.domains
    weighting = part.outcome.weighting
    if not (domains and weighting and part.by_domain):
        return []
    of_answers = _remembered_reasons(weighting, weighting.answered, len(domains.labels))
    of_units = _remembered_reasons(weighting, np.ones_like(weighting.answered), len(domains.labels))
    shared = reliability.fit_reasons(part, "total")
    rows = described_domains(posterior, domains, level, only)
    for place, row in rows:
        reasons = of_units[place] if row.quantity == UNITS else of_answers[place]
        known = reasons is None or (row.quantity == UNITS and row.sd == 0)
        row.model = "census" if known else part.model
        if not known:
            row.doubt([*(reasons or ()), *shared])
    return [row for _, row in rows]


def _remembered_reasons(weighting: Weighting, counted: np.ndarray, domains: int) -> list[list[str] | None]:
    key = "thin", np.packbits(counted).tobytes()
    return remembered((weighting,), key, lambda: _thin_reasons(weighting, counted, domains))


def _thin_reasons(weighting: Weighting, counted: np.ndarray, domains: int) -> list[list[str] | None]:
    """For each domain, from its `counted` rows. None where every unit of the population was observed."""
    from ppsbayes.methods.spread import Spread, varying_units

    assert weighting.domains is not None
    groups = Partition(weighting.domains, domains)
    units = varying_units(weighting)
    spread = Spread(weighting, units, weighting.weights * counted, groups)
    is_census = not units.corrections.any() and counted.all()
    noun = "cluster" if weighting.clustered else "sampling unit"
    found: list[list[str] | None] = []
    for rows, count, degrees in zip(groups.sums(1.0 * counted), spread.counts, spread.degrees, strict=True):
        if is_census:
            found.append(None)
        elif not rows:
            found.append([_NO_ANSWER])
        elif count < FEWEST_CLUSTERS:
            found.append([_too_few(f"has {count:.0f} {noun}{'' if count == 1 else 's'} drawn at random")])
        elif degrees < _LEAST_DEGREES:
            found.append([_too_few(f"has nearly all its weight in one or two {noun}s")])
        else:
            found.append([])
    return found


def _too_few(what: str) -> str:
    return (
        f"This domain {what}, and at least {FEWEST_CLUSTERS} are needed to show its error, so its interval is borrowed "
        "from the other domains. Merge it with a like one."
    )


def doubt_silent_domains(rows: Sequence[Row], outcome: Outcome) -> None:
    """Where nobody answered, the question often does not apply, and then the whole is another population."""
    weighting = outcome.weighting
    domains = outcome.domains
    if not (weighting and domains) or weighting.domains is None:
        return
    silent = np.bincount(domains.observed, minlength=len(domains.labels)) == 0
    share = weighting.weights[silent[weighting.domains]].sum() / weighting.weights.sum()
    if share <= MOST_SILENT:
        return
    reason = (
        f"Nobody answered in {named([domains.labels[place] for place in np.flatnonzero(silent)], 'domain')}, with "
        f"{share:.0%} of the weight, and the whole takes those units to be like the rest. If the question does not "
        "apply to them, give them the weight 0."
    )
    for row in rows:
        if row.overall and row.quantity != UNITS:
            row.doubt([reason])
