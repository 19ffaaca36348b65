"""The terms of the regression behind the total: at the sampled units, and summed over the unsampled ones."""

import numpy as np

from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.sizes import FrameSizes, Sizes
from ppsbayes.numerics.arrays import Floats

_BUMP_CENTRES = np.arange(-2.5, 2.0)
LINE, CURVE, COVARIATES = slice(0, 2), slice(2, 3 + _BUMP_CENTRES.size), slice(3 + _BUMP_CENTRES.size, None)


def _curve(scores: Floats) -> Floats:
    bumps = 0.7 * np.exp(-0.5 * (scores - _BUMP_CENTRES.reshape(-1, *[1] * scores.ndim)) ** 2)
    return np.concatenate([0.5 * np.clip(scores, -4.0, 3.0)[None], bumps])


class Terms:
    """The axes g, p, n and h are the powers γ, the terms, the sampled units and the strata.

    π is relative to its geometric mean in the sample, so that likelihoods under different γ compare. A covariate
    enters both as it stands and, standardised, times π^γ.
    """

    def __init__(self, scores: Floats, sizes: Sizes, covariates: Covariates, powers: Floats) -> None:
        self.powers, self._sizes, self._covariates, scale = powers, sizes, covariates, sizes.scale
        self.sds = sds = self.sds_at(scores)  # (g, n)
        amounts, standard = covariates.amounts / sds[:, None], np.repeat(covariates.terms[None], powers.size, axis=0)
        self.sampled = np.concatenate([self._of_size(scores) / sds[:, None], amounts, standard], axis=1)  # over π^γ

        log_pi, counts = sizes.binned()
        binned = self.sds_at(scale.scores(log_pi))
        self.sd_sums, self.variance_sums = np.sum(counts * binned, axis=2), np.sum(counts * binned**2, axis=(1, 2))
        line = np.broadcast_to([sizes.unsampled, sizes.totals / np.exp(scale.centre)], (powers.size, 2, len(counts)))
        sums = [line, np.einsum("ghk,phk->gph", counts * binned, _curve(scale.scores(log_pi)))]
        if isinstance(sizes, FrameSizes) and len(covariates.terms):
            starts, unsampled_sds = sizes.starts[:-1], self.sds_at(scale.scores(sizes.log_pi))
            sums.append(np.tile(np.add.reduceat(covariates.unsampled_amounts, starts, axis=1), (powers.size, 1, 1)))
            sums += [np.add.reduceat(unsampled_sds * t, starts, axis=1)[:, None] for t in covariates.unsampled_terms()]
        self.sums = np.concatenate(sums, axis=1)  # (g, p, h)

    def sds_at(self, scores: Floats) -> Floats:
        return np.exp(np.multiply.outer(self.powers * self._sizes.scale.spread, scores))

    def size_part(self, coefficients: Floats, scores: Floats) -> Floats:
        """The sum over g of the line and the curve, at any sizes."""
        return np.einsum("gp,gpn->n", coefficients[:, : CURVE.stop], self._of_size(scores))

    def covariate_part(self, coefficients: Floats) -> Floats:
        """The sum over g of the covariates' terms, for each unsampled unit of a frame; or else empty."""
        sizes, covariates = self._sizes, self._covariates
        if not (isinstance(sizes, FrameSizes) and len(covariates.terms)):
            return np.empty(0)
        of_amounts, standard = np.split(coefficients[:, COVARIATES], [len(covariates.amounts)], axis=1)
        scaled = covariates.unsampled_effects(standard) * self.sds_at(sizes.scale.scores(sizes.log_pi))
        return of_amounts.sum(axis=0) @ covariates.unsampled_amounts + scaled.sum(axis=0)

    def _of_size(self, scores: Floats) -> Floats:
        line = np.array([np.ones_like(scores), np.exp(self._sizes.scale.spread * scores)])
        curve = self.sds_at(scores)[:, None] * _curve(scores)
        return np.concatenate([np.repeat(line[None], self.powers.size, axis=0), curve], axis=1)
