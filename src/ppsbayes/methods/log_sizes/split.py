"""A logistic regression on size and stratum, averaged over how steep, how bent and how varied it may be.

Under each prior the posterior is approximated by the nearest normal, in the variational sense. Laplace's, about the
mode, would overstate every rare answer, and the more so the more strata there are.
"""

import itertools

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import spline, spline_sds
from ppsbayes.numerics.arrays import Floats, Integers, rows_within, spans
from ppsbayes.numerics.logs import logistic, softmax
from ppsbayes.numerics.mixed import MixedFit, Moments

LEVEL_SD = 2.5
SLOPE_SDS, BENDS, EFFECT_SDS = (0.3, 2.0), (0.15, 0.6), (0.1, 0.5, 1.2, 3.0)
_RARE = 30  # with fewer of either answer the posterior is too skewed for a normal, and weights correct it
_PROPOSALS_PER_DRAW = 3
_NONE_AT_ALL = 0.6  # the chance that an answer that no sampled unit gave is given by no unit
_NEVER = 1e3  # a logit
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()


def _at_nodes(means: Floats, variances: Floats) -> Floats:
    """Normal logits at the nodes of a quadrature, along a new first axis."""
    return means + np.multiply.outer(_NODES, np.sqrt(variances))


def _expected(values: Floats) -> Floats:
    return np.tensordot(_NODE_WEIGHTS, values, 1)


class Split:
    def __init__(self, events: np.ndarray, scores: Floats, membership: Integers, strata: int) -> None:
        priors = list(itertools.product(SLOPE_SDS, BENDS, EFFECT_SDS if strata > 1 else [0.0]))
        term_sds = np.array([spline_sds(LEVEL_SD, slope, bend) for slope, bend, _ in priors])
        effect_sds = np.array([effect for *_, effect in priors])
        self._events, self._terms, self._membership = events, spline(scores), membership
        logits, variances = np.zeros((2, len(priors), events.size))
        for _ in range(60):
            chances = logistic(_at_nodes(logits, variances))
            self._pulls, self._weights = events - _expected(chances), _expected(chances * (1.0 - chances)) + 1e-9
            response = logits + self._pulls / self._weights
            fit = MixedFit(Moments.of(self._terms, response, self._weights, membership, strata), term_sds, effect_sds)
            step = self._logits(fit.coefficients, fit.effects) - logits
            largest = np.abs(step).max(axis=1, keepdims=True)
            logits = logits + step / np.maximum(largest / 3.0, 1.0)
            variances += 0.7 * (fit.leverages(slice(None), self._terms, membership) - variances)
            if largest.max() < 0.02:
                break
        self._fit, self._centres = fit, logits
        self._expected_fit = _expected(self._log_likelihood(_at_nodes(logits, variances)))
        self._expected_fit += 0.5 * np.sum(self._weights * variances, axis=1)
        penalty = np.sum((fit.coefficients / term_sds) ** 2, axis=1) + fit.log_determinant
        penalty += np.sum(fit.effects**2, axis=1) / np.maximum(effect_sds, 1e-9) ** 2
        self._chances = softmax(self._expected_fit - 0.5 * penalty)

    def expected_chances(self, scores: Floats, membership: Integers) -> Floats:
        """For units of these sizes and strata. Priors that the sample all but rules out are passed over."""
        fit, terms, found = self._fit, spline(scores), np.zeros(scores.size)
        likely = np.flatnonzero(self._chances > 0.1 * self._chances.max())
        for prior in likely:
            logits = fit.coefficients[prior] @ terms + fit.effects[prior, membership]
            found += self._chances[prior] * _expected(
                logistic(_at_nodes(logits, fit.leverages(prior, terms, membership)))
            )
        return found / self._chances[likely].sum()

    def draw(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """(count, terms) coefficients and (count, strata) effects."""
        rarer = min(self._events.sum(), (~self._events).sum())
        proposals = _PROPOSALS_PER_DRAW * max(count, 200) if rarer < _RARE else count
        priors = rng.choice(self._chances.size, proposals, p=self._chances)
        coefficients, effects = self._fit.deviations(priors, rng)
        if rarer < _RARE:
            slabs = spans(proposals, rows_within(2**16, self._events.size, proposals))
            log_weights = np.concatenate([self._excess(priors[s], coefficients[s], effects[s]) for s in slabs])
            # With many strata a few weights would otherwise take all (Ionides, 2008).
            weights = np.minimum(softmax(log_weights), proposals**-0.5)
            picks = rng.choice(proposals, count, p=weights / weights.sum())
            priors, coefficients, effects = priors[picks], coefficients[picks], effects[picks]
        coefficients += self._fit.coefficients[priors]
        if not rarer:
            coefficients[rng.random(count) < _NONE_AT_ALL, 0] = _NEVER if self._events.any() else -_NEVER
        return coefficients, effects + self._fit.effects[priors]

    def _logits(self, coefficients: Floats, effects: Floats) -> Floats:
        return coefficients @ self._terms + effects[:, self._membership]

    def _log_likelihood(self, logits: Floats) -> Floats:
        against = logits * np.where(self._events, -1.0, 1.0)
        return -np.sum(np.maximum(against, 0.0) + np.log1p(np.exp(-np.abs(against))), axis=-1)

    def _excess(self, priors: Integers, coefficients: Floats, effects: Floats) -> Floats:
        """The log likelihood less the quadratic that stood for it, at these deviations from the centre."""
        steps = self._logits(coefficients, effects)
        quadratic = np.sum(steps * (self._pulls[priors] - 0.5 * self._weights[priors] * steps), axis=1)
        return self._log_likelihood(self._centres[priors] + steps) - self._expected_fit[priors] - quadratic
