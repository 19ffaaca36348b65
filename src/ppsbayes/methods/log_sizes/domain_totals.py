"""Each domain's part of a drawn total: the regression's fit to its units, and an effect shrunk towards the others'."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import TABLE_SCORES
from ppsbayes.methods.log_sizes.domain_kernel import sum_by_domain
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.totals import Totals
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.hierarchy import NormalEffects

_EFFECT_SDS = np.array([0.1, 0.2, 0.3, 0.45, 0.7, 1.0, 2.0])  # in residual sds
_HALF_WEIGHTED_SIZE = 50  # units at which a domain's design weights count half
_BORROWED_UNITS = 8  # what the other domains' residual variance counts for in a domain's own
# The regression may suit a domain less well than any effect shows: this variance, halved by so many units of its own.
_MISFIT_VARIANCE, _MISFIT_SIZE = 0.06, 10


class DomainTotals:
    def __init__(self, totals: Totals, seen: Seen, starts: Integers) -> None:
        regression, terms = totals.regression, totals.regression.terms
        self._unit, self._signed, self._starts = totals.unit, totals.signed, starts
        self._means = terms.size_part(regression.coefficients, TABLE_SCORES)
        self._sds = regression.error_sds @ terms.sds_at(TABLE_SCORES) + 1e-100
        sd_sums = regression.error_sds @ terms.sd_sums + 1e-100
        self._strata = np.sum(regression.effects * terms.sd_sums, axis=0) / sd_sums
        self._covariates = terms.covariate_part(regression.coefficients)

        errors, counts = totals.standard_residuals, seen.by_domain(np.ones(seen.odds.size))
        effects, pooled = _effects(errors, seen.odds * regression.sds + 1e-100, counts, seen)
        squares = (errors - effects.means[seen.domains]) ** 2
        self._effects, self._errors = effects.means, errors / np.sqrt(errors @ errors + 1e-300)
        self._unit_variances = (seen.by_domain(squares) + _BORROWED_UNITS * squares.mean()) / (counts + _BORROWED_UNITS)
        self._effect_variances = effects.variances * np.maximum(self._unit_variances / pooled, 1.0)
        self._effect_variances += _MISFIT_VARIANCE / (1.0 + counts / _MISFIT_SIZE)

    def draw(self, count: int, rng: Generator) -> Floats:
        """(count, domains) standard normals. From one stream, those of two outcomes correlate as their residuals do."""
        size, domains = self._errors.size, self._effects.size
        normals = rng.standard_normal((count, size + domains))
        if not self._errors.any():
            return normals[:, :domains]
        return np.column_stack([normals[:, d : d + size] @ self._errors for d in range(domains)])

    def sums(self, places: Floats, codes: np.ndarray) -> Floats:
        """(3, rows, domains): over each domain's unsampled units, the means, the sds and the variances."""
        sums = np.zeros((len(codes), self._effects.size, 3))
        sum_by_domain(self._means, self._sds, self._strata, places, self._starts, codes, sums)
        if self._covariates.size:
            sums[0, :, 0] += np.bincount(codes[0], self._covariates, self._effects.size)
        return np.moveaxis(sums, 2, 0)

    def targets(self, sums: Floats, scores: Floats, totals: Floats) -> Floats:
        """(draws, domains) totals, which add up to the given ones."""
        (means, sds, variances), totals = sums, totals[:, None] / self._unit
        centres = means + self._effects * sds
        spread = np.sqrt(self._effect_variances * sds**2 + self._unit_variances * variances)
        if self._signed:
            found = centres + spread * scores
            return self._unit * (found + (totals - found.sum(axis=1, keepdims=True)) * sds / sds.sum(axis=1)[:, None])
        # Gamma variates with these means and sds, by Wilson and Hilferty's cube.
        centres = np.maximum(centres, 0.3 * spread) + 1e-100
        third = np.minimum(spread / centres / 3.0, 0.6)
        found = centres * np.maximum(1.0 - third**2 + third * scores, 0.01) ** 3
        return self._unit * found * totals / found.sum(axis=1, keepdims=True)


def _effects(errors: Floats, weights: Floats, counts: Floats, seen: Seen) -> tuple[NormalEffects, float]:
    """Also the variance within domains. One wild value must not move a small domain, nor bias a large one."""
    limit, weights = (
        1.5 * np.sqrt(counts[seen.domains]),
        weights ** (counts / (counts + _HALF_WEIGHTED_SIZE))[seen.domains],
    )
    clipped, weight_sums = np.clip(errors, -limit, limit), seen.by_domain(weights) + 1e-100
    clipped -= clipped.mean()
    means = seen.by_domain(weights * clipped) / weight_sums
    squares = np.sum((clipped - means[seen.domains]) ** 2) + 2.0 * np.mean(clipped**2)
    pooled = float(squares / (errors.size - np.count_nonzero(counts) + 2.0)) + 1e-12
    precisions = weight_sums**2 / (seen.by_domain(weights**2) + 1e-100) / pooled * (counts > 0)
    return NormalEffects(precisions * means, precisions, _EFFECT_SDS), pooled
