"""Quantiles, shares and Ginis over many tiny strata, whose uncertain totals spread the drawn values too widely."""

from collections.abc import Sequence

from ppsbayes.quantities import GINI, quantile_name, share_name
from ppsbayes.store.records import Posterior, requested_quantities
from ppsbayes.summary.rows import Row

MOST_ROWS = 2  # of a tiny stratum
LEAST_CV = 0.25  # of its total. A surer one hardly moves its units
FEWEST_STRATA = 75  # the bias stays as they grow in number, and with so many it nears an interval's half-width
LEAST_SHARE = 1 / 3  # of the population's units, in those strata


def doubt_shapes_over_tiny_strata(rows: Sequence[Row], posterior: Posterior) -> None:
    """Those of the whole and of its domains. A stratum's own interval is wide enough."""
    outcome = posterior.outcome
    if outcome.weighting or outcome.kind.name == "binary":
        return
    uncertain = {row.stratum for row in rows if row.quantity == "total" and row.sd > LEAST_CV * abs(row.estimate)}
    tiny = [sample for sample in outcome.open_strata if sample.y.size <= MOST_ROWS and sample.stratum in uncertain]
    units = sum(sample.unsampled_count for sample in tiny)
    if len(tiny) < FEWEST_STRATA or units < LEAST_SHARE * outcome.population_size:
        return
    reason = (
        f"{len(tiny):,} strata have at most {MOST_ROWS} units drawn at random, and a total with a CV over "
        f"{LEAST_CV:.0%}. Meeting so many uncertain totals spreads the values too widely. Merge like strata, or report "
        "the estimate of hajek."
    )
    quantities = requested_quantities(posterior.settings)
    shapes = {GINI, *map(quantile_name, quantities.probabilities), *map(share_name, quantities.cutoffs)}
    for row in rows:
        if row.quantity in shapes and not row.stratum and row.model != "census":
            row.doubt([reason])
