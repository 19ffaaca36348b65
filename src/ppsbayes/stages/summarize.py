"""Stage 4: from posteriors to results, with a row for each outcome, stratum or domain, method and quantity."""

from collections.abc import Sequence
from dataclasses import replace

from ppsbayes.drawing.models import Models
from ppsbayes.methods import POOLED_IGNORABLE
from ppsbayes.methods.choice import refusal
from ppsbayes.methods.sharing import kept
from ppsbayes.numerics.arrays import rows_within
from ppsbayes.settings import QualityLimits, Settings
from ppsbayes.stages.resample import Fitting, resample
from ppsbayes.store.records import Posterior
from ppsbayes.summary.all_ratios import all_ratio_rows
from ppsbayes.summary.annotation import annotate
from ppsbayes.summary.categories import coherent
from ppsbayes.summary.category_estimates import add_up_categories
from ppsbayes.summary.differences import restate_differences
from ppsbayes.summary.outcome_rows import by_outcome, outcome_rows
from ppsbayes.summary.results import Results
from ppsbayes.summary.shares import Share
from ppsbayes.survey.outcome import Outcome

_IGNORABLE_VALUES = 10**6  # over all of its populations, within these numbers of draws:
_FEWEST_DRAWS = 100
_MOST_DRAWS = 1000


def summarize(
    posteriors: Sequence[Posterior],
    level: float,
    notes: Sequence[str] = (),
    command: str = "",
    limits: QualityLimits | None = None,
) -> Results:
    """Without `limits`, those of the posteriors' settings. A file stores none, and so gives the published ones."""
    limits = limits or posteriors[0].settings.limits
    return with_ratios(summarize_share(posteriors, level, limits), level, notes, command, limits)


def summarize_share(posteriors: Sequence[Posterior], level: float, limits: QualityLimits) -> Share:
    """The rows of some outcomes. The posteriors must include all their methods, and all labels of their columns."""
    scaled = coherent(posteriors)
    rows = []
    with kept():
        for fits in by_outcome(scaled).values():
            ignorable = fit_ignorable(fits[0].outcome, fits[0].settings, _ignorable_beside(fits))
            rows += outcome_rows(fits, ignorable, level)
        add_up_categories(rows, scaled)
        restate_differences(rows)
    annotate(rows, scaled, limits)
    return Share(scaled, rows)


def with_ratios(share: Share, level: float, notes: Sequence[str], command: str, limits: QualityLimits) -> Results:
    """`share` has the rows of all outcomes, since a ratio may be of any two."""
    if ratios := all_ratio_rows(share.posteriors, share.rows, level):
        annotate(ratios, share.posteriors, limits)
    return Results(share.posteriors, share.rows + ratios, level, list(notes), command, limits)


def fit_ignorable(outcome: Outcome, settings: Settings, method: str = "ignorable") -> Posterior | None:
    """The comparator, by the first three stages. None where a lognormal cannot be fitted to every stratum."""
    if outcome.weighting:  # its rows are not independent draws, and its N may be unknown
        return None
    outcome = replace(outcome, domains=None, frame=None, ratios=(), audit=False)
    if refusal("ignorable", outcome, settings):
        return None
    # Its draws are independent and only for comparison, so a large population gets fewer.
    draws = max(rows_within(_IGNORABLE_VALUES, outcome.population_size, _MOST_DRAWS), _FEWEST_DRAWS)
    settings = settings.updated({"draws": draws, "chains": 1, "resamples": _FEWEST_DRAWS, "predictions": False})
    return resample([Fitting.in_memory(outcome, method, settings, Models())], check_model=False)[0]


def _ignorable_beside(fits: Sequence[Posterior]) -> str:
    """Pooled is the same posterior, quicker and from other variates. Beside all but `log`, the released ones stay."""
    if all(part.traits.tied for fit in fits for part in fit.parts):
        return POOLED_IGNORABLE
    return "ignorable"
