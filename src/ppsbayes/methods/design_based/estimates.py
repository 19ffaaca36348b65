"""The comparators' estimates and intervals, for the whole population and for each stratum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.methods.design_based.weights import Weighted
from ppsbayes.methods.design_based.woodruff import woodruff_quantiles
from ppsbayes.numerics.arrays import Floats
from ppsbayes.quantities import Quantities, sorted_quantiles
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample
from ppsbayes.survey.small_strata import calibrated_together

DESIGN_METHODS = ("ht", "hajek", "greg")


@dataclass(frozen=True)
class Estimate:
    quantity: str
    estimate: float
    sd: float
    lower: float
    upper: float


def design_estimates(strata: Sequence[Sample], method: str, quantities: Quantities, level: float) -> list[Estimate]:
    """Estimate every quantity but the Gini coefficient, in the order of `quantities.names`.

    The sd and the interval are NaN where the whole sample has too few units to estimate a variance.
    """
    return _whole(strata, _weigh(strata, method), quantities, _z(level))


def design_table(
    strata: Sequence[Sample], method: str, quantities: Quantities, level: float
) -> dict[str, list[Estimate]]:
    """`design_estimates` under "", and then each of several strata as a domain, under the same weights."""
    units, z = _weigh(strata, method), _z(level)
    table = {"": _whole(strata, units, quantities, z)}
    if len(strata) > 1:
        opened = [[sample] for sample in strata if sample.unsampled_count > 0]
        rows = iter(_estimates(opened, units, quantities, z) if units and len(opened) > 1 else [])
        for sample in strata:
            if sample.unsampled_count > 0 and len(opened) > 1:
                table[sample.stratum] = next(rows)
            else:
                table[sample.stratum] = _whole([sample], units if sample.unsampled_count else None, quantities, z)
    return table


def design_totals(outcome: Outcome, level: float) -> dict[str, Estimate]:
    """The total by "ht", by "hajek" and "greg" calibrated over all strata at once, and by "hajek_by_stratum"."""
    z, known, found = _z(level), float(_known_y(outcome.strata).sum()), {}
    for name in (*DESIGN_METHODS, "hajek_by_stratum"):
        total, sd = known, 0.0
        if outcome.open_strata:
            units = Weighted.of(outcome.open_strata, name.removesuffix("_by_stratum"), together=name in DESIGN_METHODS)
            total, sd = known + float(units.weights @ units.y), math.sqrt(units.variance(units.y[:, None])[0])
        found[name] = Estimate("total", total, sd, total - z * sd, total + z * sd)
    return found


def _z(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(f"The level of an interval must be between 0 and 1, not {level}.")
    return NormalDist().inv_cdf((1 + level) / 2)


def _weigh(strata: Sequence[Sample], method: str) -> Weighted | None:
    """None for a census."""
    if method not in DESIGN_METHODS:
        raise InputError(f'"{method}" is not a design-based method. Choose from {", ".join(DESIGN_METHODS)}.')
    opened = [sample for sample in strata if sample.unsampled_count > 0]
    return Weighted.of(opened, method, calibrated_together(opened)) if opened else None


def _known_y(strata: Sequence[Sample]) -> Floats:
    """The units that stand only for themselves."""
    return np.concatenate([s.certain_y if s.unsampled_count > 0 else s.observed_y for s in strata])


def _whole(strata: Sequence[Sample], units: Weighted | None, quantities: Quantities, z: float) -> list[Estimate]:
    if units:
        return _estimates([strata], units, quantities, z)[0]
    y = np.sort(_known_y(strata))
    quantiles = sorted_quantiles(y[None], np.array(quantities.probabilities))[0]
    values = [y.sum(), y.mean(), *quantiles, *(np.mean(y > cutoff) for cutoff in quantities.cutoffs)]
    return [Estimate(name, v, 0.0, v, v) for name, v in zip(quantities.names, map(float, values), strict=False)]


def _estimates(
    domains: Sequence[Sequence[Sample]], units: Weighted, quantities: Quantities, z: float
) -> list[list[Estimate]]:
    """For one domain that has all of the units, or for one domain for each of their strata."""
    count, drawn, known = len(domains), units.y.size, [_known_y(strata) for strata in domains]
    own = np.repeat(np.arange(count), units.sizes if count > 1 else drawn)
    domain = np.concatenate([own, np.repeat(np.arange(count), [values.size for values in known])])
    y = np.concatenate([units.y, *known])
    weights = np.concatenate([units.weights, np.ones(y.size - drawn)])

    def sds(values: Floats) -> Floats:
        return np.sqrt(units.variances_by_stratum(values) if count > 1 else units.variance(values)[None])

    terms = np.column_stack([y, y[:, None] > quantities.cutoffs])
    totals = np.column_stack([np.bincount(domain, weights * term) for term in terms.T])
    weight_sums = np.bincount(domain, weights)[:, None]
    weight_sums[weight_sums <= 0] = np.nan  # GREG's weights may be negative
    if count > 1 and units.together and units.basis.size:
        # These weights do not sum to a stratum's N, so its means are ratios. Otherwise a share could pass 1.
        means = totals / weight_sums
        mean_sds = sds(terms[:drawn] - np.nan_to_num(means)[own]) / weight_sums
    else:
        sizes = np.array([[sum(sample.population_size for sample in strata)] for strata in domains])
        means, mean_sds = totals / sizes, sds(terms[:drawn]) / sizes
    linear, spread = np.hstack([totals[:, :1], means]), np.hstack([sds(terms[:drawn, :1]), mean_sds])
    linear_rows = np.stack([linear, spread, linear - z * spread, linear + z * spread])

    shares = weights / weight_sums[domain, 0]
    shares = np.where(np.isnan(shares), 1 / np.bincount(domain)[domain], shares)  # NaN would spread to other domains
    value, lower, upper = woodruff_quantiles(
        y,
        shares,
        domain,
        np.array(quantities.probabilities),
        lambda at, cdf: z * sds((units.y[:, None] <= at[own]) - cdf[own]) / weight_sums,
    )
    quantile_rows = np.stack([np.where(np.isnan(weight_sums), np.nan, value), (upper - lower) / (2 * z), lower, upper])
    table = np.concatenate([linear_rows[..., :2], quantile_rows, linear_rows[..., 2:]], axis=2).transpose(1, 2, 0)
    names = quantities.names
    return [[Estimate(name, *row) for name, row in zip(names, rows, strict=False)] for rows in table.tolist()]
