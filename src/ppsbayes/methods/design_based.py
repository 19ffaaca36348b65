"""The design-based comparators: Horvitz-Thompson, Hájek and GREG, with the variances of R's survey package."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.quantities import Quantities, quantile_name, share_name, sorted_quantiles
from ppsbayes.survey.sample import Sample

DESIGN_METHODS = ("ht", "hajek", "greg")

_CONSTANT_PI = 1e-8  # a relative spread below this is rounding, and would give GREG wild weights
_CDF_ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    quantity: str
    estimate: float
    sd: float
    lower: float
    upper: float


@dataclass(frozen=True)
class _WeightedStratum:
    """The units of one stratum that were drawn at random."""

    sample: Sample
    weights: Floats
    basis: Floats  # (n, k) calibration variables, orthonormal under the weights 1/π

    def variance(self, values: Floats) -> Floats:
        """The variance of the estimated total of each column of the (n, columns) values."""
        pi = self.sample.pi
        if pi.size <= max(self.basis.shape[1], 0 if self.sample.poisson else 1):
            return np.full(values.shape[1], np.nan)  # no degrees of freedom: zero would claim certainty
        residuals = values - self.basis @ ((self.basis.T / pi) @ values)
        scores = self.weights[:, None] * residuals
        if self.sample.poisson:
            return (1 - pi) @ scores**2
        return pi.size * scores.var(axis=0, ddof=1)


def design_estimates(strata: Sequence[Sample], method: str, quantities: Quantities, level: float) -> list[Estimate]:
    """Estimate every quantity but the Gini coefficient, in the order of `quantities.names`.

    The sd and the interval are NaN where a stratum has too few units to estimate a variance.
    """
    if method not in DESIGN_METHODS:
        raise InputError(f'"{method}" is not a design-based method. Choose from {", ".join(DESIGN_METHODS)}.')
    if not 0 < level < 1:
        raise InputError(f"The level of an interval must be between 0 and 1, not {level}.")
    z = NormalDist().inv_cdf((1 + level) / 2)
    sampled = [_weigh(stratum, method) for stratum in strata if stratum.unsampled_count > 0]
    known_y = np.concatenate([s.certain_y if s.unsampled_count > 0 else s.observed_y for s in strata])
    population_size = sum(stratum.population_size for stratum in strata)

    def linear_terms(y: Floats) -> Floats:
        return np.column_stack([y, y / population_size, (y[:, None] > quantities.cutoffs) / population_size])

    totals = linear_terms(known_y).sum(axis=0)
    variances = np.zeros_like(totals)
    for stratum in sampled:
        terms = linear_terms(stratum.sample.y)
        totals += stratum.weights @ terms
        variances += stratum.variance(terms)
    names = ["total", "mean", *map(share_name, quantities.cutoffs)]
    total, mean, *shares = (
        Estimate(name, value, sd, value - z * sd, value + z * sd)
        for name, value, sd in zip(names, totals.tolist(), np.sqrt(variances).tolist(), strict=True)
    )

    probabilities = np.array(quantities.probabilities)
    if sampled:
        limits = _woodruff_quantiles(sampled, known_y, probabilities, z)
    else:
        limits = np.tile(sorted_quantiles(np.sort(known_y)[None], probabilities), (3, 1))
    quantiles = [
        Estimate(quantile_name(probability), value, (upper - lower) / (2 * z), lower, upper)
        for probability, (value, lower, upper) in zip(quantities.probabilities, limits.T.tolist(), strict=True)
    ]
    return [total, mean, *quantiles, *shares]


def _weigh(sample: Sample, method: str) -> _WeightedStratum:
    """Calibrate linearly: on nothing (ht), on 1 (hajek) or on 1 and π (greg)."""
    if sample.y.size == 0:
        raise InputError(f"A stratum has {sample.unsampled_count} unsampled units and none drawn at random.")
    pi, design_weights = sample.pi, 1 / sample.pi
    if method == "ht":
        return _WeightedStratum(sample, design_weights, np.empty((pi.size, 0)))
    variables, known_totals = [np.ones_like(pi)], [float(sample.modelled_count)]
    if method == "greg" and np.ptp(pi) > _CONSTANT_PI * pi.max():
        centre = pi.size / design_weights.sum()  # centring makes π orthogonal to 1, so nothing needs solving
        variables.append(pi - centre)
        known_totals.append(sample.expected_size - centre * sample.modelled_count)
    columns = np.column_stack(variables)
    norms = np.sqrt(design_weights @ columns**2)
    basis = columns / norms
    shortfall = np.array(known_totals) / norms - design_weights @ basis
    return _WeightedStratum(sample, design_weights * (1 + basis @ shortfall), basis)


def _woodruff_quantiles(sampled: list[_WeightedStratum], known_y: Floats, probabilities: Floats, z: float) -> Floats:
    """Rows of estimates, lower and upper limits: an interval for the distribution function, inverted."""
    y = np.concatenate([known_y, *(stratum.sample.y for stratum in sampled)])
    weights = np.concatenate([np.ones_like(known_y), *(stratum.weights for stratum in sampled)])
    support, position = np.unique(y, return_inverse=True)
    cdf = np.cumsum(np.bincount(position, weights)) / weights.sum()
    envelope = np.maximum.accumulate(cdf)  # negative weights make the distribution function dip

    def first_reaching(shares: Floats) -> np.ndarray:
        return np.minimum(np.searchsorted(envelope, shares - _CDF_ROUNDING), support.size - 1)

    estimate = first_reaching(probabilities)
    # At the largest value the distribution function is 1 with no variance, so take the variance one step down.
    at_top = estimate == support.size - 1
    step = np.maximum(estimate - at_top, 0)
    variance = sum(stratum.variance((stratum.sample.y[:, None] <= support[step]) - cdf[step]) for stratum in sampled)
    margin = z * np.sqrt(variance) / weights.sum()
    centre = np.where(at_top, probabilities, cdf[estimate])
    lower = np.minimum(first_reaching(centre - margin), estimate)
    upper = np.maximum(first_reaching(centre + margin), estimate)
    return np.vstack([support[estimate], np.where(np.isnan(margin), np.nan, support[[lower, upper]])])
