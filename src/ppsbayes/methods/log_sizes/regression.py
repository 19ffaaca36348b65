"""The regression behind the total, on y's own scale, so that what it estimates is the mean:

    y = α + βπ + π^γ·(a smooth curve in log π + the stratum's effect + ε)

It is averaged over γ, over leaving out α or β, and over how far the curve and the effects may stray.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.logs import softmax
from ppsbayes.numerics.mixed import FLAT, MixedFit, Moments

_POWERS, _POWER_PRIOR = np.linspace(0.0, 1.25, 6), (0.6, 0.45)
# Each choice with its log prior. Sds are in units of ε's.
_LINES = {(1, 0): 0.0, (0, 1): 0.0, (1, 1): -1.0}
_CURVE_SDS = {0.0: 0.0, 0.25: 0.0, 0.6: -1.0, 1.5: -2.5}
_EFFECT_SDS = {0.0: 0.0, 0.4: 0.0, 0.8: 0.0, 1.8: -1.0, 6.0: -2.0, 50.0: -3.0}
_BUMP_CENTRES = np.arange(-2.5, 2.0)
_TEMPER = 0.5  # real errors are far from normal, so the evidence between priors is halved
_FEWEST_FOR_A_LINE = 6


@dataclass(frozen=True)
class Prediction:
    """Of the unsampled units' total. Unless said otherwise, an array has a value for each sampled unit."""

    weights: Floats  # the prediction is weights @ y
    fitted: Floats
    leverages: Floats
    sds: Floats
    by_stratum: Floats  # (strata,)
    model_variance: float  # were the regression right
    added_variance: float  # what the residuals cannot show: the choice of regression, the sizes, a rougher curve


def _curve(scores: Floats) -> Floats:
    bumps = 0.7 * np.exp(-0.5 * (scores - _BUMP_CENTRES.reshape(-1, *[1] * scores.ndim)) ** 2)
    return np.concatenate([0.5 * np.clip(scores, -4.0, 3.0)[None], bumps])


def _priors(size: int, strata: int, proportional: bool) -> tuple[Floats, Floats, Floats]:
    """The sds of the terms, (choices, terms), of the effects, (effects, 1), and the log prior, (effects, choices)."""
    lines = [(0, 1)] if proportional else [line for line in _LINES if size >= _FEWEST_FOR_A_LINE or sum(line) == 1]
    choices = list(itertools.product(lines, [0.0] if proportional else _CURVE_SDS))
    effects = list(_EFFECT_SDS) if 1 < strata < size else [0.0]
    term_sds = [[FLAT * line[0], FLAT * line[1], *[curve] * (1 + _BUMP_CENTRES.size)] for line, curve in choices]
    log_prior = [[_LINES[line] + _CURVE_SDS[curve] + _EFFECT_SDS[sd] for line, curve in choices] for sd in effects]
    return np.array(term_sds), np.array(effects)[:, None], np.array(log_prior)


def predict(y: Floats, pi: Floats, membership: Integers, sizes: Sizes, proportional: bool = False) -> Prediction:
    """`proportional` keeps to y = βπ + πε. Below, the axes g, e and c are γ, the effects' sd and the other choices."""
    scale, strata, powers = sizes.scale, sizes.totals.size, np.ones(1) if proportional else _POWERS
    relative = np.log(pi) - scale.centre
    sds = np.exp(powers[:, None] * relative)  # (g, n), with a geometric mean of 1, so that likelihoods compare
    curve = np.broadcast_to(_curve(relative / scale.spread), (powers.size, 1 + _BUMP_CENTRES.size, y.size))
    terms = np.concatenate([1.0 / sds[:, None], np.exp(relative) / sds[:, None], curve], axis=1)  # (g, p, n)
    term_sums, effect_sums, squared_sds = _unsampled_sums(sizes, powers)

    term_sds, effect_sds, log_prior = _priors(y.size, strata, proportional)
    moments = Moments.of(terms[:, None, None], (y / sds)[:, None, None], np.ones(y.size), membership, strata)
    fit = MixedFit(moments, term_sds, effect_sds)
    # Flat priors give no evidence, so the line's part of the determinant is taken out again.
    evidence = -0.5 * (
        y.size * np.log(fit.squares) + fit.log_determinant - np.linalg.slogdet(fit.precision[..., :2, :2])[1]
    )
    chances = softmax((_TEMPER * evidence + log_prior).reshape(powers.size, -1)).reshape(evidence.shape)
    coefficients = np.einsum("gec,gecp->gp", chances, fit.coefficients)
    effects = np.einsum("gec,gech->gh", chances, fit.effects)
    fitted = (np.einsum("gp,gpn->gn", coefficients, terms) + effects[:, membership]) * sds
    power_chances = _power_chances(powers, np.sum(chances * evidence, axis=(1, 2)), (y - fitted) / sds)
    chances *= power_chances[:, None, None]

    # With the effects integrated out, what each term and each stratum's mean residual adds to the prediction.
    pulls, shrunk = fit.pulls[:, :, 0], fit.effect_variances[:, 0]  # (g, e, p + 1, h) and (e, h)
    reach = term_sums.sum(axis=2)[:, None] - np.einsum("geph,gh->gep", pulls[:, :, :-1], effect_sums)
    gains = np.einsum("gecpq,geq->gecp", fit.covariance, reach)
    gain, by_effects = np.einsum("gec,gecp->gep", chances, gains), chances.sum(axis=2)
    through_strata = np.einsum("ge,eh,gh->gh", by_effects, shrunk, effect_sums)
    through_strata -= np.einsum("gep,geph->gh", gain, pulls[:, :, :-1])
    weights = np.sum((np.einsum("gp,gpn->gn", gain.sum(axis=1), terms) + through_strata[:, membership]) / sds, axis=0)

    leverages, covariances = np.zeros(y.size), np.einsum("gec,gecpq->gepq", chances, fit.covariance)
    for g, e in zip(*np.nonzero(by_effects > 1e-3), strict=True):
        apart = terms[g] - pulls[g, e, :-1][:, membership]
        leverages += np.sum(apart * (covariances[g, e] @ apart), axis=0) + by_effects[g, e] * shrunk[e, membership]

    variances = chances * fit.squares / max(y.size - 1.5, 1.0)
    errors = (
        np.einsum("gecp,gep->gec", gains, reach) + (effect_sums**2 @ shrunk.T)[..., None] + squared_sds[:, None, None]
    )
    totals = np.einsum("gecp,gp->gec", fit.coefficients, term_sums.sum(axis=2))
    totals += np.einsum("gech,gh->gec", fit.effects, effect_sums)
    coefficients, variance = power_chances[:, None] * coefficients, variances.sum(axis=(1, 2))
    imbalance = np.einsum("gn,gpn->gp", weights * sds, curve) - term_sums[:, 2:].sum(axis=2)
    added = 1.5 * np.sum(chances * (totals - weights @ y) ** 2) + _size_variance(sizes, powers, coefficients[:, 2:])
    return Prediction(
        weights=weights,
        fitted=power_chances @ fitted,
        leverages=leverages,
        sds=np.sqrt(power_chances * variance) @ sds,
        by_stratum=np.einsum("gp,gph->h", coefficients, term_sums) + power_chances @ (effects * effect_sums),
        model_variance=float(np.sum(variances * errors)),
        added_variance=float(added + (0.0 if proportional else 0.03 * variance @ np.sum(imbalance**2, axis=1))),
    )


def _unsampled_sums(sizes: Sizes, powers: Floats) -> tuple[Floats, Floats, Floats]:
    """Over the unsampled units: each term, (g, p, strata); π^γ, (g, strata); and its square, (g,)."""
    log_pi, counts = sizes.typical()
    sds = np.exp(powers[:, None, None] * (log_pi - sizes.scale.centre))
    line = np.broadcast_to([sizes.unsampled, sizes.totals / np.exp(sizes.scale.centre)], (powers.size, 2, len(counts)))
    curve = np.einsum("ghk,phk->gph", counts * sds, _curve(sizes.scale.scores(log_pi)))
    return np.concatenate([line, curve], axis=1), np.sum(counts * sds, axis=2), np.sum(counts * sds**2, axis=(1, 2))


def _size_variance(sizes: Sizes, powers: Floats, coefficients: Floats) -> float:
    """Of the curve's sum, from not knowing the unsampled sizes."""
    scores = np.linspace(-12.0, 6.0, 361)
    table = np.sum(np.exp(np.outer(powers, sizes.scale.spread * scores)) * (coefficients @ _curve(scores)), axis=0)
    log_pi, counts = sizes.few_draws()
    return float(np.sum(counts * np.interp(sizes.scale.scores(log_pi), scores, table), axis=(1, 2)).var(ddof=1))


def _power_chances(powers: Floats, evidence: Floats, errors: Floats) -> Floats:
    """Heavy tails overstate the evidence on a variance, by (kurtosis − 1)/2."""
    squares = errors[evidence.argmax()] ** 2
    kurtosis = np.mean(squares**2) / (np.mean(squares) ** 2 + 1e-300)
    return softmax(
        evidence * 3.0 / max(kurtosis - 1.0, 3.0) - 0.5 * ((powers - _POWER_PRIOR[0]) / _POWER_PRIOR[1]) ** 2
    )
