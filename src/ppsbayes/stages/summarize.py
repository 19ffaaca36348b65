"""Stage 4: a row for each outcome, stratum or domain, method and quantity, with comparators and diagnostics."""

from collections.abc import Sequence

from ppsbayes.methods import METHODS
from ppsbayes.methods.design_based import design_totals
from ppsbayes.stages import reliability
from ppsbayes.stages.comparators import design_rows, ignorable_rows
from ppsbayes.stages.posterior_rows import posterior_rows
from ppsbayes.stages.ratios import obstacle, pairs_of, ratio_rows
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import Posterior


def summarize(posteriors: Sequence[Posterior], level: float) -> list[Row]:
    """For each outcome: its methods, the most recommended first, then the comparators. Then the same for each ratio."""
    rows: list[Row] = []
    by_outcome: dict[str, list[Posterior]] = {}
    for name in dict.fromkeys(posterior.outcome.name for posterior in posteriors):
        fits = sorted((p for p in posteriors if p.outcome.name == name), key=lambda p: METHODS.index(p.method))
        outcome, settings, by_outcome[name] = fits[0].outcome, fits[0].settings, fits
        compared = [row for method in ("greg", "ht", "hajek") for row in design_rows(outcome, method, settings, level)]
        for posterior in fits:
            rows += judged(posterior_rows(posterior, level), compared, posterior, level)
        rows += compared + ignorable_rows(outcome, settings, level)
    for pair in pairs_of(posteriors):
        if set(pair) <= set(by_outcome):
            rows += _ratio_rows(by_outcome[pair[0]], by_outcome[pair[1]], rows, level)
    return rows


def _ratio_rows(tops: list[Posterior], bottoms: list[Posterior], rows: Sequence[Row], level: float) -> list[Row]:
    paired = [(top, bottom) for top in tops for bottom in bottoms if top.method == bottom.method]
    return [row for fits in paired if not obstacle(*fits) for row in ratio_rows(*fits, rows, level)]


def judged(rows: list[Row], compared: Sequence[Row], posterior: Posterior, level: float) -> list[Row]:
    """A doubt about a total counts against all else of its stratum, or of the whole population and its domains."""
    outcome, tied = posterior.outcome, all(part.traits.tied for part in posterior.parts)
    design: dict[str, list[Row]] = {"": []}
    for row in compared:
        if row.quantity == "total" and not row.domain:
            design.setdefault(row.stratum, []).append(row)
    if len(outcome.open_strata) > 1:  # calibrated in each small stratum, GREG can be far from its best
        design[""].append(Row(outcome.name, "", "greg over all strata", **vars(design_totals(outcome, level)["greg"])))
    totals = [row for row in rows if row.quantity == "total" and not row.domain]
    reasons = {row.stratum: reliability.total_reasons(row, design[row.stratum], outcome, tied) for row in totals}
    for row in rows:
        if not (row.domain and row.model == "census"):
            row.doubt(reasons[row.stratum])
    return rows
