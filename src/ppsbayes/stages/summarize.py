"""Stage 4: one row for each outcome, stratum, method and quantity, with the comparators and the diagnostics."""

from collections.abc import Sequence

from ppsbayes.methods import METHODS
from ppsbayes.stages import reliability
from ppsbayes.stages.comparators import design_rows, ignorable_rows
from ppsbayes.stages.posterior_rows import posterior_rows
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import Posterior
from ppsbayes.survey.outcome import Outcome


def summarize(posteriors: Sequence[Posterior], level: float) -> list[Row]:
    """For each outcome: its methods, the most recommended first, then the comparators."""
    rows: list[Row] = []
    for name in dict.fromkeys(posterior.outcome.name for posterior in posteriors):
        fits = sorted((p for p in posteriors if p.outcome.name == name), key=lambda p: METHODS.index(p.method))
        outcome, settings = fits[0].outcome, fits[0].settings
        compared = [row for method in ("greg", "ht", "hajek") for row in design_rows(outcome, method, settings, level)]
        for posterior in fits:
            rows += judged(posterior_rows(posterior, level), compared, outcome)
        rows += compared + ignorable_rows(outcome, settings, level)
    return rows


def judged(rows: list[Row], compared: Sequence[Row], outcome: Outcome) -> list[Row]:
    """A doubt about a total counts against every quantity of its stratum, or of the whole population."""
    design: dict[str, dict[str, Row]] = {}
    for row in compared:
        if row.quantity == "total":
            design.setdefault(row.stratum, {})[row.method] = row
    totals = [row for row in rows if row.quantity == "total"]
    reasons = {row.stratum: reliability.total_reasons(row, design[row.stratum], outcome) for row in totals}
    for row in rows:
        row.doubt(reasons[row.stratum])
    return rows
