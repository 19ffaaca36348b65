"""The rows that a fit is shown beside: the design-based estimators, and the model that ignores selection."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ppsbayes.methods.design_based import (
    Estimate,
    design_table,
    difference_table,
    domain_table,
    ratio_difference_table,
    ratio_table,
    simple_random_variances,
)
from ppsbayes.methods.design_based.by_weighting.tables import joint_weighting
from ppsbayes.settings import Settings
from ppsbayes.store.records import Posterior, requested_quantities
from ppsbayes.summary.design_doubts import check_plain, check_weighted, doubt_as_sides, follows_size, mismatch_reasons
from ppsbayes.summary.posterior_rows import posterior_rows
from ppsbayes.summary.rows import Row
from ppsbayes.survey.domains import Domains
from ppsbayes.survey.outcome import Outcome

DESIGN_ORDER = ("greg", "ht", "hajek")


def design_rows(outcome: Outcome, method: str, settings: Settings, level: float) -> list[Row]:
    """The whole population's rows, then each stratum's, each domain's, each margin's and each difference's."""
    quantities = requested_quantities(settings)
    by_stratum = design_table(outcome, method, quantities, level)
    by_domain = domain_table(outcome, method, quantities, level) if outcome.domains else {}
    rows = [Row(outcome.name, label, method, **vars(own)) for label in by_stratum for own in by_stratum[label]]
    rows += [
        Row(outcome.name, "", method, **vars(own), domain=label) for label in by_domain for own in by_domain[label]
    ]
    simple_random = simple_random_variances(outcome, method, quantities)
    for row in rows:
        row.design_effect = row.sd * row.sd / simple_random.get((row.stratum, row.domain, row.quantity), math.nan)
    if outcome.weighting:
        check_weighted(rows, [outcome], outcome.weighting, method)
    else:
        check_plain(rows, outcome, lambda strata: not outcome.audit and all(map(follows_size, strata)))
    return rows + _difference_rows(outcome, difference_table(outcome, method, by_domain, quantities, level), rows)


def design_ratio_rows(above: Outcome, below: Outcome, method: str, level: float) -> list[Row]:
    """In the same order. A stratum is a domain too, under the same weights."""
    table = ratio_table(above, below, method, level)
    rows = [Row(above.name, "", method, **vars(own), domain=label) for label, own in table.items()]
    if above.weighting:
        check_weighted(rows, [above, below], joint_weighting(above, below), method)
    else:
        rows[1:1] = _stratum_ratio_rows(above, below, method, level)
        check_plain(rows, above, lambda strata: False)
    by_domain = {label: [own] for label, own in table.items()}
    return rows + _difference_rows(above, ratio_difference_table(above, below, method, by_domain, level), rows)


def _stratum_ratio_rows(above: Outcome, below: Outcome, method: str, level: float) -> list[Row]:
    if len(strata := above.strata) == 1:
        return []
    places = np.repeat(np.arange(len(strata)), [sample.observed_y.size for sample in strata])
    as_domains = replace(above, domains=Domains(tuple(sample.stratum for sample in strata), places))
    table = ratio_table(as_domains, below, method, level)
    return [Row(above.name, label, method, **vars(own)) for label, own in table.items() if label]


def _difference_rows(outcome: Outcome, table: Mapping[str, list[Estimate]], rows: Sequence[Row]) -> list[Row]:
    if outcome.domains is None or not table:
        return []
    sides = {(row.domain, row.quantity): row for row in rows}
    found = []
    for name, first, second in outcome.domains.comparisons:
        for own in table.get(name, ()):
            row = Row(outcome.name, "", rows[0].method, **vars(own), domain=name, compared=(first, second))
            doubt_as_sides(row, sides[first, own.quantity], sides[second, own.quantity])
            found.append(row)
    return found


def ignorable_rows(
    outcome: Outcome, posterior: Posterior, level: float, only: Sequence[str] | None = None
) -> list[Row]:
    """`posterior` is the ignorable model's, of this outcome. However that was fitted, its rows have one name."""
    mismatch = mismatch_reasons(outcome)
    rows = posterior_rows(posterior, level, only)
    for row in rows:
        row.method = "ignorable"
        row.model = row.model.replace(posterior.method, "ignorable")
        row.doubt(mismatch)
    return rows
