"""How large a value is, given its size and stratum, where it is not one that recurs:

    log |y| = spline(score) + any covariates + the stratum's and the domain's effects + exp(fan·score)·ε

A share has its logit in place of the log, and a loss a level of its own. ε takes its shape from the residuals.
"""

import itertools
import math
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import spline_sds
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.numerics.logs import softmax
from ppsbayes.numerics.mixed import FLAT, MixedFit, Moments

NORMAL_SCORES = np.linspace(-4.0, 4.0, 257)
# Prior sds between which the evidence chooses, in residual sds.
_SLOPE_SDS, _BENDS, _EFFECT_SDS = (0.3, 30.0), (0.1, 0.3, 0.8), (0.1, 0.3, 0.7, 2.0, 10.0)
_COVARIATE_SDS, _DOMAIN_SDS = (0.05, 0.3, 1.5, 10.0), np.array([0.1, 0.25, 0.5, 1.0, 2.5])
_FAN_SD, _BLUR = 0.25, 1.2
_HUBER = 1.9  # mean absolute residuals beyond which a unit's pull on the curve stops growing
_FEWEST, _ASSUMED_SD = 4, 0.7  # with fewer values, or with one only, their spread is assumed


class Magnitudes:
    def __init__(self, y: Floats, is_share: bool, seen: Seen) -> None:
        scores, membership, strata = seen.scores, seen.strata, seen.stratum_count
        response = np.log(np.abs(y)) - (np.log1p(-np.minimum(y, 1 - 1e-9)) if is_share else 0.0)
        self._level, self._loss_share = float(response.mean()), float(np.mean(y < 0))
        self._reach, enough = (float(scores.min()), float(scores.max())), y.size >= _FEWEST and np.ptp(response) > 0
        term_sds, effect_sds = _priors(bool(enough), strata, len(seen.covariates))
        terms, response = np.vstack([seen.terms, (y < 0) - self._loss_share]), response - self._level
        next_weights = relevance = seen.relevance
        self._degrees, of_domains = max(float(relevance.sum()) - 1.0, 3.0), np.zeros(y.size)
        for _ in range(4):
            weights = next_weights
            moments = Moments.of(terms, response - of_domains, weights, membership, strata)
            self._fit = fit = MixedFit(moments, term_sds, effect_sds)
            self._chances = chances = softmax(-0.5 * (self._degrees * np.log(fit.squares) + fit.log_determinant))
            self._sds = np.sqrt(fit.squares / self._degrees) if enough else np.full(chances.size, _ASSUMED_SD)
            residuals = response - chances @ fit.coefficients @ terms - (chances @ fit.effects)[membership]
            sd = float(chances @ self._sds)
            self._domains = seen.domain_effects(weights * residuals / sd**2, weights / sd**2, sd * _DOMAIN_SDS)
            of_domains = seen.at_domains(self._domains.means)
            residuals -= of_domains
            self._fan = _fan(np.abs(residuals), scores, relevance)
            narrowing = np.exp(-self._fan[0] * scores)
            errors, limit = residuals * narrowing, _HUBER * np.abs(residuals * narrowing).mean() + 1e-300
            next_weights = relevance * narrowing**2 * limit / np.maximum(np.abs(errors), limit)
        self._term_means = terms @ weights / weights.sum()
        self._stratum_shares = np.bincount(membership, weights, strata) / weights.sum()
        self._domain_shares = seen.by_domain(weights) / weights.sum()
        self.ranks, self.error_table, self.blur = np.zeros(y.size), _ASSUMED_SD * NORMAL_SCORES, 1.0
        if enough:
            leverages = fit.leverages(chances.argmax(), terms, membership)
            leverages = weights * (leverages + seen.at_domains(self._domains.variances) / sd**2)
            self.ranks, self.error_table = _error_table(errors / np.sqrt(1.0 - np.minimum(leverages, 0.75)))
            self.blur = min(_BLUR * y.size ** (-1 / 3), 0.9)  # the sd by which a donor's normal score is smoothed

    def draw(self, count: int, rng: Generator, leeway: float = 1.0) -> Arrays:
        """`leeway` widens the posterior of the curve, for the ways in which it may be wrong."""
        fit, priors = self._fit, rng.choice(self._chances.size, count, p=self._chances)
        sds = self._sds[priors] * np.sqrt(self._degrees / rng.chisquare(self._degrees, count))
        coefficients, effects = (sds[:, None] * part for part in fit.deviations(priors, rng))
        coefficients, domains = leeway * coefficients, self._domains.draw(count, rng)
        # The bootstrap of the donors already moves the sample's own level, which must not count twice.
        coefficients[:, 0] -= (1.0 - self.blur) * (coefficients @ self._term_means + effects @ self._stratum_shares)
        coefficients[:, 0] -= (domains - self._domains.means) @ self._domain_shares
        coefficients += fit.coefficients[priors]
        terms, loss = coefficients[:, :-1], coefficients[:, -1]
        terms[:, 0] += self._level - self._loss_share * loss
        found = {"terms": terms, "strata": effects + fit.effects[priors], "domains": domains}
        return found | {"loss": loss, "fan": rng.normal(*self._fan, count), "sd": sds}

    def spread(self, fan: Floats, scores: Floats) -> Floats:
        """(draws, scores). It stops changing where the sample ends."""
        return np.exp(fan[:, None] * np.clip(scores, *self._reach))


def _priors(enough: bool, strata: int, covariates: int) -> tuple[Floats, Floats]:
    """The sds of the terms and of the effects under each prior. A few values must not be able to set a slope."""
    slopes, effects = (_SLOPE_SDS, _EFFECT_SDS) if enough else (_SLOPE_SDS[:1], _EFFECT_SDS[:2])
    others = _COVARIATE_SDS if covariates and enough else _COVARIATE_SDS[:1]
    priors = list(itertools.product(slopes, _BENDS, others, effects if strata > 1 else [0.0]))
    term_sds = [[*spline_sds(FLAT, slope, bend), *[other] * covariates, 1.0] for slope, bend, other, _ in priors]
    return np.array(term_sds), np.array([effect for *_, effect in priors])


def _fan(distances: Floats, scores: Floats, weights: Floats) -> tuple[float, float]:
    """The slope of the log of the residuals' mean distance from 0, and its sd, by quasi-likelihood."""
    centred, fan, dispersion = scores - weights @ scores / weights.sum(), 0.0, 0.7
    information = weights @ centred**2 / dispersion + _FAN_SD**-2
    for _ in range(5):
        ratios = weights * (distances * np.exp(-fan * centred) + 1e-100)
        fan += 0.7 * (ratios @ centred * weights.sum() / ratios.sum() / dispersion - fan / _FAN_SD**2) / information
    return fan, information**-0.5


def normal_marks(count: int) -> Floats:
    """The middles of so many equally likely stretches of the standard normal."""
    return np.fromiter(map(NormalDist().inv_cdf, ((np.arange(count) + 0.5) / count).tolist()), float)


def _error_table(errors: Floats) -> tuple[Floats, Floats]:
    """Each residual's normal score, and ε at NORMAL_SCORES. Past the ends it goes on as over the last unit of score."""
    order, size = np.argsort(errors, kind="stable"), errors.size
    marks, ranks, ordered = normal_marks(size), np.empty(size), errors[order]
    ranks[order] = marks
    inner = np.interp([marks[0] + 1.0, marks[-1] - 1.0], marks, ordered)
    below, above = np.minimum(np.abs(ordered[[0, -1]] - inner), math.sqrt(errors @ errors / size))
    beyond = below * np.minimum(NORMAL_SCORES - marks[0], 0.0) + above * np.maximum(NORMAL_SCORES - marks[-1], 0.0)
    return ranks, np.interp(NORMAL_SCORES, marks, ordered) + beyond
