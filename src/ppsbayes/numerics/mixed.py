"""Normal regression with a random effect for each stratum, under many priors at once. The error variance is 1.

Leading axes broadcast, and stand for the priors. Strata are integrated out, so the cost is linear in their number.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats, Integers

FLAT = 3e4  # a prior sd that says nothing


def stratum_sums(values: Floats, membership: Integers, strata: int) -> Floats:
    """Along the last axis, where units stand in order of stratum. A stratum may have none."""
    present, starts = np.unique(membership, return_index=True)
    sums = np.zeros((*values.shape[:-1], strata))
    sums[..., present] = np.add.reduceat(values, starts, axis=-1)
    return sums


@dataclass(frozen=True)
class Moments:
    """Weighted sums of the terms and, after them, the response."""

    products: Floats  # (..., terms + 1, terms + 1)
    sums: Floats  # (..., terms + 1, strata)
    counts: Floats  # (..., strata)

    @classmethod
    def of(cls, terms: Floats, response: Floats, weights: Floats, membership: Integers, strata: int) -> Self:
        terms = np.broadcast_to(terms, (*response.shape[:-1], *terms.shape[-2:]))
        rows = np.concatenate([terms, response[..., None, :]], axis=-2)
        weighted = rows * weights[..., None, :]
        sums, counts = (stratum_sums(values, membership, strata) for values in (weighted, weights))
        return cls(weighted @ rows.mT, sums, counts)


class MixedFit:
    """The posterior, given the prior sds of the coefficients, (..., terms), and of the effects, (...)."""

    def __init__(self, moments: Moments, term_sds: Floats, effect_sd: Floats) -> None:
        variance = effect_sd[..., None] ** 2
        self.effect_variances = variance / (1.0 + variance * moments.counts)  # given the coefficients
        self.pulls = moments.sums * self.effect_variances[..., None, :]
        products = moments.products - self.pulls @ moments.sums.mT
        self._sds, scales = term_sds, term_sds[..., :, None] * term_sds[..., None, :]
        self.precision = products[..., :-1, :-1] * scales + np.eye(term_sds.shape[-1])  # in units of the prior
        self.covariance = np.linalg.inv(self.precision) * scales
        self.coefficients = (self.covariance @ products[..., :-1, -1:])[..., 0]
        self.effects = self.pulls[..., -1, :] - (self.coefficients[..., None, :] @ self.pulls[..., :-1, :])[..., 0, :]
        explained = np.sum(self.coefficients * products[..., :-1, -1], axis=-1)
        # Below this floor the sum of squares is rounding.
        self.squares = np.maximum(products[..., -1, -1] - explained, 1e-13 * moments.products[..., -1, -1] + 1e-200)
        self.log_determinant = np.linalg.slogdet(self.precision)[1] + np.log1p(variance * moments.counts).sum(axis=-1)

    def leverages(self, prior: Any, terms: Floats, membership: Integers) -> Floats:
        """The variance of each unit's fitted value, under the prior or priors of this index."""
        apart = terms - self.pulls[prior][..., :-1, membership]
        own = self.effect_variances[prior][..., membership]
        return np.sum(apart * (self.covariance[prior] @ apart), axis=-2) + own

    def deviations(self, priors: Integers, rng: Generator) -> tuple[Floats, Floats]:
        """Draws of the coefficients and of the effects about their means, each under the prior of that index."""
        values, vectors = np.linalg.eigh(self.precision)
        factors = self._sds[..., None] * vectors / np.sqrt(np.maximum(values, 1.0))[..., None, :]
        coefficients = np.einsum("dij,dj->di", factors[priors], rng.standard_normal((priors.size, values.shape[-1])))
        effects = np.sqrt(self.effect_variances[priors]) * rng.standard_normal((priors.size, self.effects.shape[-1]))
        for prior in np.unique(priors):
            effects[priors == prior] -= coefficients[priors == prior] @ self.pulls[prior, :-1]
        return coefficients, effects
