"""An outcome's rows, for each stratum or domain, method and quantity, judged against its comparators."""

from collections.abc import Sequence
from dataclasses import replace

from ppsbayes.methods import METHODS
from ppsbayes.methods.design_based import design_totals
from ppsbayes.quantities import UNITS
from ppsbayes.store.records import Posterior
from ppsbayes.summary import against_direct, reliability
from ppsbayes.summary.comparators import DESIGN_ORDER, design_rows, ignorable_rows
from ppsbayes.summary.design_doubts import mismatch_reasons
from ppsbayes.summary.differences import difference_rows, domain_draws
from ppsbayes.summary.misstatement import misstatement_rows
from ppsbayes.summary.nonresponse import doubt_nonresponse
from ppsbayes.summary.posterior_rows import posterior_rows
from ppsbayes.summary.rows import Row
from ppsbayes.summary.small_groups import doubt_shapes_over_small_groups
from ppsbayes.summary.thin_shapes import doubt_thin_shapes
from ppsbayes.summary.unanswered import doubt_predicted_certain
from ppsbayes.summary.views import rows_by_view
from ppsbayes.summary.weighted_rows import doubt_silent_domains


def by_outcome(posteriors: Sequence[Posterior]) -> dict[str, list[Posterior]]:
    """Each outcome's fits, the most recommended first."""
    fits: dict[str, list[Posterior]] = {posterior.outcome.name: [] for posterior in posteriors}
    for posterior in sorted(posteriors, key=lambda posterior: METHODS.index(posterior.method)):
        fits[posterior.outcome.name].append(posterior)
    return fits


def outcome_rows(fits: Sequence[Posterior], ignorable: Posterior | None, level: float) -> list[Row]:
    """Those of its fits, then the comparators'."""
    outcome = fits[0].outcome
    settings = fits[0].settings
    compared = [row for method in DESIGN_ORDER for row in design_rows(outcome, method, settings, level)]
    if not outcome.has_totals:
        compared = [row for row in compared if row.quantity not in ("total", UNITS)]
    rows = []
    for fit in fits:
        own = judged(posterior_rows(fit, level), compared, fit, level)
        _doubt_unanswered(own, fit)
        rows += own + difference_rows(fit, domain_draws(fit), own, level)
    if ignorable:
        compared += ignorable_rows(outcome, ignorable, level)
    _doubt_unanswered(compared, fits[0])
    rows += compared
    return rows + misstatement_rows(fits, rows, level) if outcome.audit else rows


def _doubt_unanswered(rows: Sequence[Row], posterior: Posterior) -> None:
    for own, view in rows_by_view(rows, posterior):
        doubt_predicted_certain(own, view.outcome)
        doubt_silent_domains(own, view.outcome)
        doubt_nonresponse(own, view.outcome)


def judged(rows: list[Row], compared: Sequence[Row], posterior: Posterior, level: float) -> list[Row]:
    """A doubt about a total counts against all else of its stratum, or of the whole population and its domains."""
    outcome = posterior.outcome
    tied = all(part.traits.tied for part in posterior.parts)
    if mismatch := mismatch_reasons(outcome):  # other doubts follow from it, and would advise an estimator as wrong
        return [replace(row, reasons=mismatch) for row in rows]
    if failure := posterior.parts[0].failure:
        return against_direct.fallen_back(rows, compared, failure)
    design: dict[str, list[Row]] = {"": []}
    for row in compared:
        if row.quantity == "total" and not row.domain:
            design.setdefault(row.stratum, []).append(row)
    if len(outcome.open_strata) > 1:  # calibrated in each small stratum, GREG can be far from its best
        design[""].append(Row(outcome.name, "", "greg over all strata", **vars(design_totals(outcome, level)["greg"])))
    # No yardstick is a standard error from the few errors found, nor an estimate that is not adjusted for nonresponse.
    if outcome.audit or outcome.weighting:
        design = {label: [] for label in design}
    totals = [row for row in rows if row.quantity == outcome.lead and not row.domain]
    reasons = {row.stratum: reliability.total_reasons(row, design[row.stratum], outcome, tied) for row in totals}
    for row in rows:
        if not ((row.domain or row.quantity == UNITS) and row.model == "census"):
            row.doubt(reasons[row.stratum])
    if tied and not outcome.audit:
        against_direct.doubt_far_rows([row for row in rows if not reasons[row.stratum]], compared)
        against_direct.doubt_shares_beyond_sample(rows, posterior)
        doubt_shapes_over_small_groups(rows, posterior)
        for own, view in rows_by_view(rows, posterior):
            against_direct.doubt_ginis_of_few_rows(own, view.outcome)
            doubt_thin_shapes(own, view)
    return rows
