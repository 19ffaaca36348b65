"""Quantiles, shares and Ginis over very many small groups.

Each group's units are moved to meet its drawn total, which distorts the whole's shape a little. More groups do not
lessen that, while they do shorten the whole's intervals.
"""

import math
from collections.abc import Sequence

import numpy as np

from ppsbayes.store.records import Posterior, requested_quantities
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome

MOST_ROWS = 2  # of a tiny stratum
LEAST_CV = 0.25  # of its total. A surer one hardly moves its units
FEWEST_STRATA = 75  # with so many, the bias nears an interval's half-width
LEAST_SHARE = 1 / 3  # of the population's units, in those strata
MOST_DOMAINS = 8  # times √n: the bias goes as domains / n, the standard error as 1/√n, and here they are about equal


def doubt_shapes_over_small_groups(rows: Sequence[Row], posterior: Posterior) -> None:
    """A group's own interval is wide enough."""
    outcome = posterior.outcome
    if outcome.kind.name == "binary":
        return
    of_strata = _against_strata(rows, outcome)
    of_domains = _against_domains(outcome)
    shapes = set(requested_quantities(posterior.settings).names) - {"total", "mean"}
    for row in rows:
        if row.quantity in shapes and not row.stratum and row.model != "census":
            row.doubt(of_strata if row.domain else of_strata + of_domains)


def _against_strata(rows: Sequence[Row], outcome: Outcome) -> list[str]:
    if outcome.weighting:  # its strata have no totals to meet
        return []
    uncertain = {row.stratum for row in rows if row.quantity == "total" and row.sd > LEAST_CV * abs(row.estimate)}
    tiny = [sample for sample in outcome.open_strata if sample.y.size <= MOST_ROWS and sample.stratum in uncertain]
    units = sum(sample.unsampled_count for sample in tiny)
    if len(tiny) < FEWEST_STRATA or units < LEAST_SHARE * outcome.population_size:
        return []
    return [
        f"{len(tiny):,} strata have at most {MOST_ROWS} units drawn at random, and a total with a CV over "
        f"{LEAST_CV:.0%}. Meeting so many uncertain totals spreads the values too widely. Merge like strata, or report "
        "the estimate of hajek."
    ]


def _against_domains(outcome: Outcome) -> list[str]:
    if not outcome.domains:
        return []
    of_rows = outcome.domains.observed[outcome.drawn]
    domains = np.count_nonzero(np.bincount(of_rows))
    limit = math.floor(MOST_DOMAINS * math.sqrt(of_rows.size))
    if domains <= limit:
        return []
    return [
        f"The {of_rows.size:,} units drawn at random are in {domains:,} domains, and the limit is {limit:,}. Meeting "
        "so many uncertain totals distorts the shape of the whole. Take this row from a fit without domains."
    ]
