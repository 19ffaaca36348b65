"""A logistic regression on all that is known of a unit, averaged over how steep, bent and varied it may be.

Under each prior the posterior is approximated by the nearest normal, in the variational sense. Laplace's, about the
mode, would overstate every rare answer, and the more so the more strata there are.
"""

import itertools

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import spline_sds
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.numerics.arrays import Arrays, Floats, Integers, rows_within, spans
from ppsbayes.numerics.logs import logistic, softmax
from ppsbayes.numerics.mixed import MixedFit, Moments

LEVEL_SD = 2.5
SLOPE_SDS, BENDS, EFFECT_SDS = (0.3, 2.0), (0.15, 0.6), (0.1, 0.5, 1.2, 3.0)
_COVARIATE_SDS, _DOMAIN_SDS = (0.15, 0.6, 2.0), np.array([0.15, 0.4, 0.8, 1.5, 3.0])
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
    def __init__(self, events: np.ndarray, seen: Seen) -> None:
        membership, strata, covariates = seen.strata, seen.stratum_count, len(seen.covariates)
        others = _COVARIATE_SDS if covariates else [0.0]
        priors = list(itertools.product(SLOPE_SDS, BENDS, others, EFFECT_SDS if strata > 1 else [0.0]))
        term_sds = np.array(
            [[*spline_sds(LEVEL_SD, slope, bend), *[other] * covariates] for slope, bend, other, _ in priors]
        )
        effect_sds = np.array([effect for *_, effect in priors])
        self._events, self._terms, self._membership = events, seen.terms, membership
        (logits, variances), of_domains = np.zeros((2, len(priors), events.size)), np.zeros((2, events.size))
        for _ in range(60):
            self._centres, spread = logits + of_domains[0], variances + of_domains[1]
            chances = logistic(_at_nodes(self._centres, spread))
            self._pulls, self._weights = events - _expected(chances), _expected(chances * (1.0 - chances)) + 1e-9
            response = logits + self._pulls / self._weights
            fit = MixedFit(Moments.of(self._terms, response, self._weights, membership, strata), term_sds, effect_sds)
            penalty = np.sum((fit.coefficients / term_sds) ** 2, axis=1) + fit.log_determinant
            penalty += np.sum(fit.effects**2, axis=1) / np.maximum(effect_sds, 1e-9) ** 2
            step = self._logits(fit.coefficients, fit.effects) - logits
            largest = np.abs(step).max(axis=1, keepdims=True)
            step /= np.maximum(largest / 3.0, 1.0)
            # The domains' effects are fitted in turn with the rest, under the prior that fits best.
            best = np.argmax(self._log_likelihood(self._centres) - 0.5 * penalty)
            pulls = self._pulls[best] + self._weights[best] * (of_domains[0] - step[best])
            self._domains = seen.domain_effects(pulls, self._weights[best], _DOMAIN_SDS)
            change = seen.at_domains(np.array([self._domains.means, self._domains.variances])) - of_domains
            if max(largest.max(), np.abs(change).max()) < 0.01:
                break
            logits, of_domains = logits + step, of_domains + 0.7 * change
            variances += 0.7 * (fit.leverages(slice(None), self._terms, membership) - variances)
        self._fit, self._expected_fit = fit, _expected(self._log_likelihood(_at_nodes(self._centres, spread)))
        self._expected_fit += 0.5 * np.sum(self._weights * variances, axis=1)
        self._chances = softmax(self._expected_fit - 0.5 * penalty)
        self._domain_shares = seen.by_domain(self._weights[best]) / self._weights[best].sum()

    def expected_chances(self, units: Seen) -> Floats:
        """Priors that the sample all but rules out are passed over."""
        fit, terms, found = self._fit, units.terms, np.zeros(units.scores.size)
        shift, spread = units.at_domains(self._domains.means), units.at_domains(self._domains.variances)
        likely = np.flatnonzero(self._chances > 0.1 * self._chances.max())
        for prior in likely:
            logits = fit.coefficients[prior] @ terms + fit.effects[prior, units.strata] + shift
            variances = fit.leverages(prior, terms, units.strata) + spread
            found += self._chances[prior] * _expected(logistic(_at_nodes(logits, variances)))
        return found / self._chances[likely].sum()

    def draw(self, count: int, rng: Generator) -> Arrays:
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
        coefficients, effects = coefficients + self._fit.coefficients[priors], effects + self._fit.effects[priors]
        domains = self._domains.draw(count, rng)
        coefficients[:, 0] -= (domains - self._domains.means) @ self._domain_shares  # the level's doubt counts once
        if not rarer:
            coefficients[:, 0] += self._to_exact_bound(self._logits(coefficients, effects), rng)
        return {"terms": coefficients, "strata": effects, "domains": domains}

    def _to_exact_bound(self, logits: Floats, rng: Generator) -> Floats:
        """What each draw's level gets added if all gave one answer, so that its limit is Clopper and Pearson's."""
        side, surprises = -1.0 if self._events.any() else 1.0, rng.standard_exponential(len(logits))
        odds = np.exp(np.minimum(side * logits, 300.0)).mean(axis=1)
        shifts = np.log(np.expm1(surprises / self._events.size) / odds)
        return side * np.where(np.exp(-surprises) > 1.0 - _NONE_AT_ALL, -_NEVER, shifts)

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
