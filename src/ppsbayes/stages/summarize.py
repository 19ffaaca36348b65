"""Stage 4: one row for each outcome, stratum, method and quantity, with the comparators and the diagnostics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ppsbayes.methods import METHODS, model_class
from ppsbayes.methods.design_based import design_estimates
from ppsbayes.numerics.arrays import Floats, rows_within
from ppsbayes.numerics.diagnostics import effective_size, normalised_weights
from ppsbayes.numerics.weighted import hpd_interval, weighted_mean_sd, weighted_quantiles
from ppsbayes.settings import Settings
from ppsbayes.stages import reliability
from ppsbayes.stages.in_memory import fit_strata
from ppsbayes.store.records import DISTRIBUTION, Posterior, StratumPosterior, requested_quantities
from ppsbayes.survey.sample import Sample

_IGNORES_SELECTION = "This model ignores selection, and is here only to show what that does."
_TAIL = 0.005
_NO_VARIANCE = "A stratum has too few units for a variance. Merge it with a like one."


@dataclass
class Row:
    """The columns of summary.csv, in order. `stratum` is empty for the whole population."""

    outcome: str
    stratum: str
    method: str
    quantity: str
    estimate: float
    sd: float
    lower: float
    upper: float
    reliable: bool = True
    cv: float = math.nan
    hpd_lower: float = math.nan
    hpd_upper: float = math.nan
    posterior_mean: float = math.nan
    point_estimate: str = "design-based"
    model: str = ""
    mc_se: float = math.nan
    ess: float = math.nan
    chain_ess: float = math.nan
    r_hat: float = math.nan
    weights_ess: float = math.nan
    pareto_k: float = math.nan
    reasons: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.reliable = not self.reasons
        self.cv = self.sd / abs(self.estimate) if self.estimate else math.nan


def summarize(posteriors: Sequence[Posterior], level: float) -> list[Row]:
    """For each outcome: its methods, the most recommended first, then the comparators."""
    rows: list[Row] = []
    for outcome in dict.fromkeys(posterior.outcome for posterior in posteriors):
        fits = sorted((p for p in posteriors if p.outcome == outcome), key=lambda p: METHODS.index(p.method))
        strata, settings = [stratum.sample for stratum in fits[0].strata], fits[0].settings
        compared = [row for method in ("greg", "ht", "hajek") for row in design_rows(strata, method, settings, level)]
        greg = {row.stratum: row for row in compared if (row.method, row.quantity) == ("greg", "total")}
        for posterior in fits:
            rows += _with_doubts_about_totals(posterior_rows(posterior, level), greg)
        ignorable = fit_strata(strata, "ignorable", comparator_settings(settings, fits[0].population_size))[0]
        rows += compared + posterior_rows(ignorable, level)
    return rows


def design_rows(strata: Sequence[Sample], method: str, settings: Settings, level: float) -> list[Row]:
    domains = [("", strata), *((sample.stratum, [sample]) for sample in strata if len(strata) > 1)]
    return [
        Row(strata[0].outcome, label, method, **vars(estimate), reasons=[_NO_VARIANCE] * math.isnan(estimate.sd))
        for label, samples in domains
        for estimate in design_estimates(samples, method, requested_quantities(settings), level)
    ]


def comparator_settings(settings: Settings, population_size: int) -> Settings:
    """The ignorable model's draws are independent and only for comparison, so a large population gets fewer."""
    return settings.updated(
        {"draws": max(rows_within(10**6, population_size, 1000), 100), "chains": 1, "resamples": 100}
    )


def posterior_rows(posterior: Posterior, level: float, only: Sequence[str] | None = None) -> list[Row]:
    """The whole population's rows, then each stratum's. `only` limits them to some quantities."""
    by_stratum = [_stratum_rows(posterior, stratum, level, only) for stratum in posterior.strata]
    if not posterior.combined:
        return [replace(row, stratum="") for row in by_stratum[0]]
    parts = [row for rows in by_stratum for row in rows]
    published = any(model_class(stratum.model).as_published for stratum in posterior.strata)
    overall = []
    for quantity in [name for name in posterior.combined if name != DISTRIBUTION and name in (only or [name])]:
        values, same = posterior.combined[quantity], [row for row in parts if row.quantity == quantity]
        row = _described(posterior, quantity, values, np.full(values.size, 1 / values.size), published, level)
        reasons = [_in_stratum(part.stratum, reason) for part in same for reason in part.reasons]
        ess = min(effective_size(values[None]), sum(part.ess for part in same if part.model != "census"))
        model = "+".join(sorted({part.model for part in same}))
        overall.append(replace(_with_mc_error(row, ess), model=model, reasons=list(dict.fromkeys(reasons))))
    return overall + parts


def _in_stratum(label: str, reason: str) -> str:
    return reason if reason == _IGNORES_SELECTION else f'Stratum "{label}": {reason}'


def _stratum_rows(
    posterior: Posterior, stratum: StratumPosterior, level: float, only: Sequence[str] | None
) -> list[Row]:
    settings, published = posterior.settings, model_class(stratum.model).as_published
    used = stratum.resampled if published else slice(None)
    weights = np.full(stratum.resampled.size, 1 / stratum.resampled.size)
    weights = weights if published else normalised_weights(stratum.log_weight)
    has_chain = stratum.model not in ("ignorable", "census")
    shared = reliability.fit_reasons(stratum, settings) if has_chain else []
    if stratum.model == "ignorable" and not stratum.sample.equal_probabilities:
        shared = [_IGNORES_SELECTION]
    weights_ess, pareto_k = reliability.weight_diagnostics(stratum)
    rows = []
    for quantity in [name for name in stratum.iterates if name != DISTRIBUTION and name in (only or [name])]:
        values = stratum.iterates[quantity]
        row = _described(posterior, quantity, values[used], weights, published, level)
        row = replace(row, stratum=stratum.sample.stratum, model=stratum.model, reasons=shared, ess=float(values.size))
        if has_chain:
            found = reliability.mixing(stratum, values)
            reasons = shared + reliability.mixing_reasons(stratum, quantity, found, settings)
            row = replace(row, **vars(found), weights_ess=weights_ess, pareto_k=pareto_k, reasons=reasons)
        rows.append(_with_mc_error(row, min(row.ess, weights.size)))
    return rows


def _described(
    posterior: Posterior, quantity: str, values: Floats, weights: Floats, by_mean: bool, level: float
) -> Row:
    mean, sd = weighted_mean_sd(values, weights)
    if not by_mean and posterior.method != "ignorable":
        # The predictive may have no variance, and then one wild draw would set the sd.
        clipped = np.clip(values, *weighted_quantiles(values, weights, np.array([_TAIL, 1 - _TAIL])))
        sd = weighted_mean_sd(clipped, weights)[1]
    lower, median, upper = map(float, weighted_quantiles(values, weights, np.array([1 - level, 1, 1 + level]) / 2))
    row = Row(posterior.outcome, "", posterior.method, quantity, mean if by_mean else median, sd, lower, upper)
    row.hpd_lower, row.hpd_upper = hpd_interval(values, weights, level)
    row.posterior_mean, row.point_estimate = mean, "posterior mean" if by_mean else "posterior median"
    # For now the error of one draw: the sd for a mean, and 1/(2·density) for a median.
    quartiles = weighted_quantiles(values, weights, np.array([0.25, 0.75]))
    row.mc_se = sd if by_mean else 0.93 * float(quartiles[1] - quartiles[0])
    return row


def _with_mc_error(row: Row, ess: float) -> Row:
    return replace(row, mc_se=row.mc_se / math.sqrt(max(ess, 1.0)), ess=ess if math.isnan(row.ess) else row.ess)


def _with_doubts_about_totals(rows: list[Row], greg: dict[str, Row]) -> list[Row]:
    """A doubt about a total counts against every quantity of its stratum, or of the whole population."""
    reasons = {
        row.stratum: reliability.greg_reasons(row.estimate, row.sd, greg[row.stratum].estimate, greg[row.stratum].sd)
        + reliability.interval_reasons(row.lower, row.upper)
        for row in rows
        if row.quantity == "total"
    }
    return [replace(row, reasons=row.reasons + reasons[row.stratum]) for row in rows]
