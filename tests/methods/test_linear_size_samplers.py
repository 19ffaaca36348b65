"""`paper` and `linear` against quadrature on a tiny population, each with a sampler that must fail."""

from dataclasses import replace

import numpy as np
import pytest
import tiny_truth as truth
from monte_carlo import LIMIT, batch_means, worst_gap
from scipy import stats

from ppsbayes.constant import log_constant
from ppsbayes.methods.linear_sizes.paper import Paper
from ppsbayes.methods.linear_sizes.predictive import replicate_samples
from ppsbayes.running.in_memory import fit_outcome
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain
from ppsbayes.stages.weights import compute_weights
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample

# Sizes a hundred times smaller never feel the cap, so the chain loses the factor L, as Appendix B does.
WITHOUT_L = replace(truth.SAMPLE, pi=truth.PI / 100, expected_size=0.06)


@pytest.fixture(scope="module")
def exact():
    draws = truth.approximate_posterior(48_000, np.random.default_rng(1))
    return draws | {"log_box": truth.log_box(draws)}


def chain_features(sample, method, settings, weighted=False):
    chain = run_chain(Outcome.of(sample), method, settings)
    draws = chain.block()
    draws |= {name: draws[name] * 6.0 / sample.expected_size for name in ("beta1", "sigma_e")}
    return batch_means(truth.features(draws), compute_weights([chain], settings)["log_weight"] if weighted else None)


def test_gibbs_chain_draws_from_the_approximate_posterior(exact):
    settings, expected = Settings(draws=40_000, thin=5), batch_means(truth.features(exact))
    assert worst_gap(chain_features(truth.SAMPLE, "paper", settings), expected) < LIMIT
    assert worst_gap(chain_features(WITHOUT_L, "paper", settings), expected) > LIMIT


def sir_features(draws, rows):
    return np.column_stack([truth.features(draws), np.abs(truth.standardised_gap(draws))])[rows].mean(axis=0)


def independent_sir(exact, iterates, resamples):
    rng, means = np.random.default_rng(2), []
    weights = exact["sigma_e"] * np.exp(0.5 * truth.standardised_gap(exact) ** 2 - exact["log_box"])
    for rows in np.arange(weights.size).reshape(-1, iterates):
        chosen = rng.choice(iterates, resamples, replace=False, p=weights[rows] / weights[rows].sum())
        means.append(sir_features({name: values[rows] for name, values in exact.items()}, chosen))
    return batch_means(np.array(means))


def our_sir(constant, runs):
    means = []
    for seed in range(runs):
        settings = Settings(seed=seed, burn_in=200, draws=200, thin=25, resamples=40, constant=constant)
        posterior, sources = fit_outcome(Outcome.of(truth.SAMPLE), "paper", settings, check_model=False)
        means.append(sir_features(sources[0].chains[0].block(), posterior.parts[0].resampled))
    return batch_means(np.array(means))


@pytest.mark.parametrize("constant", ["genz", "fourier"])
def test_whole_of_sir_matches_an_independent_one(exact, constant):
    assert worst_gap(our_sir(constant, 80), independent_sir(exact, 200, 40)) < LIMIT


def test_sir_that_leaves_out_the_box_probability_fails(exact, monkeypatch):
    right = Paper.weigh
    monkeypatch.setattr(Paper, "weigh", lambda *given: {"log_weight": -right(*given)["log_normal"]})
    assert worst_gap(our_sir("genz", 200), independent_sir(exact, 200, 40)) > LIMIT


@pytest.mark.parametrize("constant", ["genz", "fourier"])
def test_linear_draws_from_the_bounded_posterior(exact, constant):
    """With β0 integrated out, π is π_a/P."""
    within = exact["sigma_e"] < 2 * truth.PI.std(ddof=1)
    expected = batch_means(truth.features(exact), np.where(within, -exact["log_box"], -np.inf))
    settings = Settings(draws=12_000, constant=constant)
    assert worst_gap(chain_features(truth.SAMPLE, "linear", settings, weighted=True), expected) < LIMIT
    if constant == "genz":
        assert worst_gap(chain_features(WITHOUT_L, "linear", settings, weighted=True), expected) > LIMIT


def test_linear_agrees_with_reweighted_gibbs_where_most_units_are_unsampled():
    rng = np.random.default_rng(3)
    y = rng.lognormal(0.5, 0.4, 10)
    sample = Sample(y, (1 + y + 0.5 * rng.normal(size=10)) / 11, np.empty(0), 40, 10.0)
    gibbs = run_chain(Outcome.of(sample), "paper", Settings(draws=12_000, thin=25)).block()
    theta = gibbs["beta1"][:, None] * np.hstack([np.tile(y, (12_000, 1)), gibbs["unsampled_y"]])
    log_box = log_constant(theta, gibbs["sigma_e"], 10, 10, "fourier").log_box
    within = gibbs["sigma_e"] < sample.pi.std(ddof=1)
    gibbs |= {name: gibbs[name] * 0.6 for name in ("beta1", "sigma_e")}
    expected = batch_means(truth.features(gibbs), np.where(within, -log_box, -np.inf))
    settings = Settings(draws=8000, sigma_e_bound=1.0)
    assert worst_gap(chain_features(sample, "linear", settings, weighted=True), expected) < LIMIT
    assert worst_gap(chain_features(replace(sample, population_size=42), "linear", settings, True), expected) > LIMIT


def test_predicted_samples_match_pps_from_the_model():
    rng, (mu, sigma, beta0, beta1, sigma_e) = np.random.default_rng(4), (0.0, 0.8, -0.05, 0.15, 0.2)
    y = rng.lognormal(mu, sigma, 400_000)
    nu = beta0 + beta1 * y + sigma_e * rng.normal(size=y.size)
    outside = (nu <= 0) | (nu >= 1)
    centre = (beta0 + beta1 * y[outside]) / sigma_e
    nu[outside] = sigma_e * stats.truncnorm.rvs(-centre, 1 / sigma_e - centre, centre, random_state=rng)
    drawn, parameters = rng.random(y.size) < nu, np.array([[mu, sigma, beta0, beta1, sigma_e]])
    our_y, our_nu = (values[0] for values in replicate_samples(parameters, 20_000, rng))
    assert stats.ks_2samp(our_y, y[drawn]).pvalue > 1e-3
    assert stats.ks_2samp(our_nu, nu[drawn]).pvalue > 1e-3
    assert stats.ks_2samp(our_nu, nu).pvalue < 1e-9
