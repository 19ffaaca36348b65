"""The regression behind the total, on y's own scale, so that what it estimates is the mean:

    y = α + βπ + any covariates + π^γ·(a smooth curve in log π + the stratum's effect + ε)

It is averaged over γ, over leaving out α, β or the covariates, and over how far the curve and the effects may stray.
"""

import itertools

import numpy as np

from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.methods.log_sizes.terms import COVARIATES, CURVE, LINE, Terms
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.logs import softmax
from ppsbayes.numerics.mixed import FLAT, MixedFit, Moments

_POWERS, _POWER_PRIOR = np.linspace(0.0, 1.25, 6), (0.6, 0.45)
# Each choice with its log prior. Sds are in units of ε's.
_LINES = {(1, 0): 0.0, (0, 1): 0.0, (1, 1): -1.0}
_CURVE_SDS = {0.0: 0.0, 0.25: 0.0, 0.6: -1.0, 1.5: -2.5}
_EFFECT_SDS = {0.0: 0.0, 0.4: 0.0, 0.8: 0.0, 1.8: -1.0, 6.0: -2.0, 50.0: -3.0}
_COVARIATE_USES = {0.0: 0.0, 1.0: 0.0}
_TEMPER = 0.5  # real errors are far from normal, so the evidence between priors is halved
_FEWEST_FOR_A_LINE = 6
_LEAST_T_SQUARED = 1.5  # for a covariate's term to be kept


class Regression:
    """Predicts the unsampled units' total as `weights` @ y. `proportional` keeps to y = βπ + πε.

    The axes g, e and c are γ, the effects' sd and the other choices; p, n and h the terms, units and strata.
    """

    def __init__(self, y: Floats, seen: Seen, sizes: Sizes, covariates: Covariates, proportional: bool) -> None:
        self._seen, self._sizes, self._proportional, membership = seen, sizes, proportional, seen.strata
        self.terms = terms = Terms(seen.scores, sizes, covariates, np.ones(1) if proportional else _POWERS)
        given = terms.sampled[:, None, None], (y / terms.sds)[:, None, None], seen.relevance
        moments = Moments.of(*given, membership, sizes.totals.size)
        term_sds, effect_sds, log_prior = _priors(
            y.size, sizes.totals.size, _covariate_sds(moments, y.size), proportional
        )
        self._fit = fit = MixedFit(moments, term_sds, effect_sds)
        # A flat prior's own width is no evidence between lines. Between powers it cancels, and the rest must stay,
        # or a unit that the line passes through would seem to show a small variance.
        flat = np.linalg.slogdet(fit.precision[..., LINE, LINE])[1].mean(axis=0)
        evidence = -0.5 * (y.size * np.log(fit.squares) + fit.log_determinant - flat)
        chances = softmax((_TEMPER * evidence + log_prior).reshape(len(evidence), -1)).reshape(evidence.shape)
        coefficients = np.einsum("gec,gecp->gp", chances, fit.coefficients)
        effects = np.einsum("gec,gech->gh", chances, fit.effects)
        fitted = (np.einsum("gp,gpn->gn", coefficients, terms.sampled) + effects[:, membership]) * terms.sds
        errors = (y - fitted) / terms.sds * np.sqrt(seen.relevance)
        of_powers = _power_chances(terms.powers, np.sum(chances * evidence, axis=(1, 2)), errors)

        # From here on, whatever has the axis g is multiplied by its chance, so that a sum over g is the average.
        self._chances = chances * of_powers[:, None, None]
        self.coefficients, self.effects = of_powers[:, None] * coefficients, of_powers[:, None] * effects
        self._variances = self._chances * fit.squares / max(y.size - 1.5, 1.0)
        self.error_sds = np.sqrt(of_powers * self._variances.sum(axis=(1, 2)))
        self.fitted, self.sds = of_powers @ fitted, self.error_sds @ terms.sds
        self.by_stratum = np.einsum("gp,gph->h", self.coefficients, terms.sums)
        self.by_stratum += np.sum(self.effects * terms.sd_sums, axis=0)
        self.weights, self.model_variance = self._weights_and_variance()

    def leverages(self) -> Floats:
        fit, membership, by_effects = self._fit, self._seen.strata, self._chances.sum(axis=2)
        found, covariances = np.zeros(membership.size), np.einsum("gec,gecpq->gepq", self._chances, fit.covariance)
        for g, e in zip(*np.nonzero(by_effects > 1e-3), strict=True):
            apart = self.terms.sampled[g] - fit.pulls[g, e, 0, :-1][:, membership]
            found += np.sum(apart * (covariances[g, e] @ apart), axis=0)
            found += by_effects[g, e] * fit.effect_variances[e, 0, membership]
        return found * self._seen.relevance

    def added_variance(self) -> float:
        """What the residuals cannot show: the choice between regressions, the unknown sizes, and a rougher curve."""
        fit, terms, sums = self._fit, self.terms, self.terms.sums.sum(axis=2)
        totals = np.einsum("gecp,gp->gec", fit.coefficients, sums) + np.einsum(
            "gech,gh->gec", fit.effects, terms.sd_sums
        )
        choice = 1.5 * float(np.sum(self._chances * (totals - self.by_stratum.sum()) ** 2))
        if self._proportional:
            return choice
        scores, curve_alone = np.linspace(-12.0, 6.0, 361), self.coefficients.copy()
        curve_alone[:, LINE] = 0.0
        imbalance = np.einsum("gn,gpn->gp", self.weights * terms.sds, terms.sampled[:, CURVE]) - sums[:, CURVE]
        roughness = 0.03 * float(self._variances.sum(axis=(1, 2)) @ np.sum(imbalance**2, axis=1))
        return choice + self._sizes.sum_variance(scores, terms.size_part(curve_alone, scores)) + roughness

    def _weights_and_variance(self) -> tuple[Floats, float]:
        """The variance is that of the prediction's error, were the regression right."""
        fit, terms, chances = self._fit, self.terms, self._chances
        pulls, shrunk = fit.pulls[:, :, 0, :-1], fit.effect_variances[:, 0]  # (g, e, p, h) and (e, h)
        # With the effects integrated out: how much of each term is to be predicted, and what each unit gains by it.
        reach = terms.sums.sum(axis=2)[:, None] - np.einsum("geph,gh->gep", pulls, terms.sd_sums)
        gains = np.einsum("gecpq,geq->gecp", fit.covariance, reach)
        gain = np.einsum("gec,gecp->gep", chances, gains)
        through_strata = np.einsum("ge,eh,gh->gh", chances.sum(axis=2), shrunk, terms.sd_sums)
        through_strata -= np.einsum("gep,geph->gh", gain, pulls)
        weights = np.einsum("gp,gpn->gn", gain.sum(axis=1), terms.sampled) + through_strata[:, self._seen.strata]
        errors = np.einsum("gecp,gep->gec", gains, reach) + (terms.sd_sums**2 @ shrunk.T)[..., None]
        errors += terms.variance_sums[:, None, None]
        return self._seen.relevance * np.sum(weights / terms.sds, axis=0), float(np.sum(self._variances * errors))


def _priors(size: int, strata: int, covariate_sds: Floats, proportional: bool) -> tuple[Floats, Floats, Floats]:
    """The sds of the terms, (g, 1, c, p), and of the effects, (e, 1); and the log prior, (e, c)."""
    lines = [(0, 1)] if proportional else [line for line in _LINES if size >= _FEWEST_FOR_A_LINE or sum(line) == 1]
    uses = list(_COVARIATE_USES) if covariate_sds.size and not proportional else [0.0]
    choices = list(itertools.product(lines, [0.0] if proportional else _CURVE_SDS, uses))
    # Strata of two or three units that each happen to agree do not show that all their units would.
    largest = 0.0 if not 1 < strata < size else np.inf if proportional or size > 5 * strata else 6.0
    effects = [sd for sd in _EFFECT_SDS if sd <= largest]
    term_sds = np.zeros((len(covariate_sds), 1, len(choices), CURVE.stop + covariate_sds.shape[1]))
    for c, (line, curve, use) in enumerate(choices):
        own = term_sds[:, 0, c]
        own[:, LINE], own[:, CURVE], own[:, COVARIATES] = FLAT * np.array(line), curve, use * covariate_sds
    of_choices = [_LINES[line] + _CURVE_SDS[curve] + _COVARIATE_USES[use] for line, curve, use in choices]
    return term_sds, np.array(effects)[:, None], np.add.outer([_EFFECT_SDS[sd] for sd in effects], of_choices)


def _covariate_sds(moments: Moments, size: int) -> Floats:
    """(g, covariates' terms): a prior sd for each, by MacKay's iteration. It goes to 0 for a useless or doubled one."""
    squares = np.diagonal(moments.products, axis1=-2, axis2=-1)[..., :-1]
    sds = 3.0 * np.sqrt(size / (squares + 1e-100))
    sds[..., LINE], sds[..., CURVE] = FLAT, 0.25
    for _ in range(20 * (sds.shape[-1] > CURVE.stop)):
        fit = MixedFit(moments, sds, np.array(0.4 * (moments.counts.size > 1)))
        learnt = 1.0 - np.diagonal(fit.covariance, axis1=-2, axis2=-1) / (sds**2 + 1e-100)
        variance = fit.squares[..., None] / max(size - 2.0, 1.0) * _LEAST_T_SQUARED
        wanted = np.abs(fit.coefficients) / np.sqrt(variance * np.maximum(learnt, 1e-9))
        sds[..., COVARIATES] = np.minimum(wanted, FLAT)[..., COVARIATES]
    return sds[:, 0, 0, COVARIATES]


def _power_chances(powers: Floats, evidence: Floats, errors: Floats) -> Floats:
    """Heavy tails overstate the evidence on a variance, by (kurtosis − 1)/2."""
    squares, (centre, sd) = errors[evidence.argmax()] ** 2, _POWER_PRIOR
    kurtosis = np.mean(squares**2) / (np.mean(squares) ** 2 + 1e-300)
    return softmax(evidence * 3.0 / max(kurtosis - 1.0, 3.0) - 0.5 * ((powers - centre) / sd) ** 2)
