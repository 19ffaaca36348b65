"""The regression with stratum effects against dense algebra, and the hierarchies against importance sampling."""

import numpy as np
import pytest
from scipy import special, stats

from ppsbayes.numerics.hierarchy import NormalEffects, draw_from_grid, grid_posteriors
from ppsbayes.numerics.mixed import MixedFit, Moments

MEMBERSHIP = np.array([0, 0, 0, 1, 3, 3, 3, 3, 4, 4])  # stratum 2 has no unit


@pytest.mark.parametrize("seed", range(3))
def test_fit_and_draws_are_those_of_the_dense_regression(seed):
    rng = np.random.default_rng(seed)
    terms, y, weights = rng.normal(size=(3, 10)), rng.normal(size=10), rng.uniform(0.3, 2, 10)
    term_sds, effect_sd = rng.uniform(0.3, 3, (1, 3)), rng.uniform(0.3, 3, 1)
    fit = MixedFit(Moments.of(terms, y, weights, MEMBERSHIP, 5), term_sds, effect_sd)

    design, prior = np.vstack([terms, np.eye(5)[:, MEMBERSHIP]]), np.append(term_sds, [effect_sd] * 5) ** 2
    covariance = np.linalg.inv((design * weights) @ design.T + np.diag(1 / prior))
    np.testing.assert_allclose(
        np.append(fit.coefficients, fit.effects), covariance @ design @ (weights * y), atol=1e-12
    )
    np.testing.assert_allclose(fit.leverages(0, terms, MEMBERSHIP), np.diag(design.T @ covariance @ design))
    marginal = stats.multivariate_normal(cov=(design.T * prior) @ design + np.diag(1 / weights)).logpdf(y)
    assert -0.5 * (fit.squares + fit.log_determinant + np.log(2 * np.pi / weights).sum()) == pytest.approx(marginal)

    drawn = np.cov(np.hstack(fit.deviations(np.zeros(40_000, int), rng)).T)
    error = np.sqrt((np.outer(np.diag(covariance), np.diag(covariance)) + covariance**2) / 40_000)
    assert np.abs((drawn - covariance) / error).max() < 4.5
    assert np.abs((drawn - np.diag(np.diag(covariance))) / error).max() > 4.5


def agrees(drawn, prior, log_likelihood):
    weights = special.softmax(log_likelihood)
    found, expected = np.hstack([drawn, drawn**2]), np.hstack([prior, prior**2])
    errors = found.std(axis=0) * np.sqrt(1 / len(drawn) + np.sum(weights**2))
    return np.abs((found.mean(axis=0) - weights @ expected) / errors).max() < 4


@pytest.mark.parametrize(("told", "right"), [(1.0, True), (1.5, False)])
def test_normal_effects_match_importance_sampling_from_the_prior(told, right):
    rng, sds = np.random.default_rng(4), np.array([0.2, 0.7, 2.0])
    seen, precisions = np.array([1.5, -0.3, 0.0]), np.array([2.0, 5.0, 0.0])
    prior = rng.choice(sds, (300_000, 1)) * rng.normal(size=(300_000, 3))
    drawn = NormalEffects(told * precisions * seen, told * precisions, sds).draw(30_000, rng)
    assert agrees(drawn, prior, -0.5 * (prior - seen) ** 2 @ precisions) == right


@pytest.mark.parametrize(("truncated", "right"), [(True, True), (False, False)])
def test_grid_posteriors_match_importance_sampling_where_empty_groups_go_unnoticed(truncated, right):
    rng, counts = np.random.default_rng(5), np.array([1, 1, 4])
    centres, sds, grid = np.array([-1.0, 1.0]), np.array([0.4, 1.0]), np.linspace(-7, 7, 561)
    centre, sd = rng.choice(centres, (300_000, 1)), rng.choice(sds, (300_000, 1))
    prior = centre + sd * rng.normal(size=(300_000, 3))
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    noticed = -np.expm1(-np.exp(centre + sd * nodes)) @ weights
    given = np.outer(counts, grid) - np.exp(grid), grid, centres, sds, -np.expm1(-np.exp(grid)) if truncated else None
    drawn = draw_from_grid(grid_posteriors(*given), grid, 30_000, rng)
    assert agrees(drawn, prior, prior @ counts - np.exp(prior).sum(axis=1) - 3 * np.log(noticed)) == right
