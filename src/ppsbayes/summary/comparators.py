"""The rows that a fit is shown beside: the design-based estimators, and the model that ignores selection."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ppsbayes.methods import POOLED_IGNORABLE
from ppsbayes.methods.choice import refusal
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
from ppsbayes.numerics.arrays import rows_within
from ppsbayes.running.in_memory import fit_outcome
from ppsbayes.settings import Settings
from ppsbayes.store.records import requested_quantities
from ppsbayes.summary.design_doubts import check_plain, check_weighted, doubt_as_sides, follows_size, mismatch_reasons
from ppsbayes.summary.posterior_rows import posterior_rows
from ppsbayes.summary.rows import Row
from ppsbayes.survey.domains import Domains
from ppsbayes.survey.outcome import Outcome

_IGNORABLE_VALUES = 10**6  # over all of its populations, within these numbers of draws:
_FEWEST_DRAWS = 100
_MOST_DRAWS = 1000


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


def comparator_settings(settings: Settings, population_size: int) -> Settings:
    """The ignorable model's draws are independent and only for comparison, so a large population gets fewer."""
    draws = max(rows_within(_IGNORABLE_VALUES, population_size, _MOST_DRAWS), _FEWEST_DRAWS)
    return settings.updated({"draws": draws, "chains": 1, "resamples": _FEWEST_DRAWS, "predictions": False})


def ignorable_rows(
    outcome: Outcome, settings: Settings, level: float, only: Sequence[str] | None = None, at_once: bool = False
) -> list[Row]:
    """None where a lognormal cannot be fitted to every stratum. `at_once` is quicker, and draws other variates."""
    if outcome.weighting:  # its rows are not independent draws, and its N may be unknown
        return []
    mismatch = mismatch_reasons(outcome)
    outcome = replace(outcome, domains=None, frame=None, ratios=(), audit=False)
    if refusal("ignorable", outcome, settings):
        return []
    settings = comparator_settings(settings, outcome.population_size)
    method = POOLED_IGNORABLE if at_once else "ignorable"
    rows = posterior_rows(fit_outcome(outcome, method, settings, check_model=False)[0], level, only)
    for row in rows:
        row.method = "ignorable"
        row.model = row.model.replace(method, "ignorable")
        row.doubt(mismatch)
    return rows
