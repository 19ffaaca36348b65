"""A posterior's rows: the whole population's, then each stratum's."""

import math
from collections.abc import Sequence

import numpy as np

from ppsbayes.methods import TABLE
from ppsbayes.methods.traits import Traits
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.numerics.diagnostics import effective_size, normalised_weights
from ppsbayes.numerics.weighted import hpd_interval, weighted_mean_sd, weighted_quantiles
from ppsbayes.stages import reliability
from ppsbayes.stages.doubts import grouped
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import DISTRIBUTION, PartPosterior, Posterior

_TAIL = 0.005


def posterior_rows(posterior: Posterior, level: float, only: Sequence[str] | None = None) -> list[Row]:
    """`only` limits them to some quantities."""
    by_part = [_part_rows(posterior, part, level, only) for part in posterior.parts]
    if not posterior.combined:
        return by_part[0]
    names, count = _names(posterior.combined, only), posterior.picks[0].size
    traits = Traits(averaged=any(part.traits.averaged for part in posterior.parts))
    values = np.array([posterior.combined[name] for name in names])
    overall = _described(posterior, [("", name) for name in names], values, np.full(count, 1 / count), traits, level)
    modelled = [rows for part, rows in zip(posterior.parts, by_part, strict=True) if part.outcome.unsampled_count]
    for row, draws in zip(overall, values, strict=True):
        same = [own for rows in modelled for own in rows if own.quantity == row.quantity]
        row.model = "+".join(sorted({part.model for part in posterior.parts}))
        row.ess = min(effective_size(draws[None]), sum(own.ess for own in same))
        row.mc_se /= math.sqrt(max(row.ess, 1.0))
        row.doubt(_inherited(same))
    return overall + [row for rows in by_part for row in rows]


def _names(draws: Arrays, only: Sequence[str] | None) -> list[str]:
    return [name for name in draws if name != DISTRIBUTION and name in (only or [name])]


def _inherited(rows: Sequence[Row]) -> list[str]:
    """A sum of separate fits is no sounder than each of them."""
    return [str(doubt) if doubt.varies or len(doubt.strata) < len(rows) else doubt.reason for doubt in grouped(rows)]


def _part_rows(posterior: Posterior, part: PartPosterior, level: float, only: Sequence[str] | None) -> list[Row]:
    """Of the part as a whole, then of each of its strata if it has several."""
    strata, traits, count = part.outcome.strata, part.traits, part.log_weight.size
    whole = strata[0].stratum if posterior.combined else ""
    draws = {(whole, name): part.iterates[name] for name in _names(part.iterates, only)}
    names = _names(part.by_stratum, only)
    draws |= {(s.stratum, name): part.by_stratum[name][:, h] for h, s in enumerate(strata) for name in names}
    values = np.array(list(draws.values()))
    if traits.averaged:
        used, weights = values[:, part.resampled], np.full(part.resampled.size, 1 / part.resampled.size)
    else:
        used, weights = values, normalised_weights(part.log_weight)
    rows = _described(posterior, list(draws), used, weights, traits, level)
    shared, known = reliability.shortfall_reasons(part.outcome), {s.stratum for s in strata if not s.unsampled_count}
    for row, series in zip(rows, values, strict=True):
        row.model, row.ess = "census" if row.stratum in known else part.model, float(count)
        if row.stratum not in known:
            row.doubt(shared + reliability.fit_reasons(part, row.quantity))
            if not traits.independent:
                found = reliability.chain_diagnostics(part, series)
                vars(row).update(vars(found))
                row.doubt(reliability.chain_reasons(part, row.quantity, found, posterior.settings))
        row.mc_se /= math.sqrt(max(min(row.ess, weights.size), 1.0))
    return rows


def _described(
    posterior: Posterior, keys: Sequence[tuple[str, str]], values: Floats, weights: Floats, traits: Traits, level: float
) -> list[Row]:
    """A row for each stratum and quantity of `keys`, from its row of draws. `mc_se` is as yet that of one draw."""
    clipped, outcome = TABLE[posterior.method].clips_sd and not traits.averaged, posterior.parts[0].outcome.name
    batches = [values] if weights.min() == weights.max() else list(values)  # only equal weights can share an order
    table = np.vstack([_statistics(batch, weights, traits, clipped, level) for batch in batches])
    columns = ("estimate", "sd", "lower", "upper", "hpd_lower", "hpd_upper", "posterior_mean", "mc_se")
    kind = "posterior mean" if traits.averaged else "posterior median"
    return [
        Row(outcome, label, posterior.method, name, point_estimate=kind, **dict(zip(columns, numbers, strict=True)))
        for (label, name), numbers in zip(keys, table.tolist(), strict=True)
    ]


def _statistics(values: Floats, weights: Floats, traits: Traits, clipped: bool, level: float) -> Floats:
    mean, sd = weighted_mean_sd(values, weights)
    probabilities = [(1 - level) / 2, 0.5, (1 + level) / 2, 0.25, 0.75, _TAIL, 1 - _TAIL]
    points = weighted_quantiles(values, weights, probabilities, interpolate=not traits.keeps_ties)
    lower, median, upper, first, third, floor, ceiling = points.T
    if clipped:
        sd = weighted_mean_sd(np.clip(values, floor[..., None], ceiling[..., None]), weights)[1]
    # The error of one draw is the sd for a mean, and 1/(2·density) for a median.
    estimate, error = (mean, sd) if traits.averaged else (median, 0.93 * (third - first))
    return np.stack([estimate, sd, lower, upper, *hpd_interval(values, weights, level), mean, error], axis=-1)
