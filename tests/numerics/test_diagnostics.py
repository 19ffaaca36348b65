import arviz
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ppsbayes.numerics.diagnostics import (
    effective_size,
    normalised_weights,
    pareto_k,
    r_hat,
    weighted_effective_size,
    weights_effective_size,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, max_examples=60, deadline=None)


def autoregression(correlation, chains, draws):
    """Stationary AR(1) chains with standard normal margins."""
    series = np.random.default_rng(1).normal(size=(draws, chains))
    for step in range(1, draws):
        series[step] = correlation * series[step - 1] + np.sqrt(1 - correlation**2) * series[step]
    return series.T


@pytest.mark.parametrize("correlation", [-0.6, 0, 0.5, 0.98])
@pytest.mark.parametrize("shape", [(1, 1000), (2, 101), (4, 500)])
@pytest.mark.parametrize("decimals", [0, 12], ids=["tied", "distinct"])
def test_chain_diagnostics_agree_with_arviz(correlation, shape, decimals):
    draws = np.exp(1 + autoregression(correlation, *shape)).round(decimals)
    assert effective_size(draws) == pytest.approx(arviz.ess(draws, method="bulk"), rel=1e-9)
    if shape[0] > 1:  # ArviZ gives no R-hat for one chain
        assert r_hat(draws) == pytest.approx(arviz.rhat(draws, method="rank"), rel=1e-9)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.8])
def test_effective_size_of_an_autoregression(correlation):
    sizes = [effective_size(chain[None]) for chain in autoregression(correlation, 40, 4000)]
    # Cutting the sum of correlations where it turns negative biases the size down by a few percent.
    assert np.mean(sizes) == pytest.approx(4000 * (1 - correlation) / (1 + correlation), rel=0.1)


def test_r_hat_passes_mixed_chains_and_fails_others():
    draws = autoregression(0, 2, 2000)
    assert max(r_hat(draws), r_hat(draws[:1])) < 1.01
    assert r_hat(draws + np.array([[0], [1]])) > 1.05
    assert r_hat(draws * np.array([[1], [3]])) > 1.05
    assert r_hat(draws[:1] + np.linspace(0, 3, 2000)) > 1.05


def test_constant_draws():
    draws = np.full((2, 7), 0.1)
    assert (effective_size(draws), r_hat(draws)) == (14, 1)
    log_weights = autoregression(0, 2, 7)
    assert weighted_effective_size(draws, log_weights) == pytest.approx(weights_effective_size(log_weights))


@pytest.mark.parametrize("length", [4, 8, 100])
def test_chains_stuck_apart_are_exposed(length):
    draws = np.repeat([[0.0], [1.0], [2.0]], length, axis=1)
    assert r_hat(draws) == np.inf
    assert effective_size(draws) <= 8


@pytest.mark.parametrize("diagnostic", [effective_size, r_hat])
@pytest.mark.parametrize("draws", [np.zeros(9), np.zeros((2, 3)), np.array([[1, 2, np.nan, 4]])])
def test_unusable_draws_are_refused(diagnostic, draws):
    with pytest.raises(ValueError, match="draw"):
        diagnostic(draws)


@pytest.mark.parametrize("shift", [-5000, 0, 5000])
def test_weights_survive_any_shift(shift):
    log_weights = np.array([0, np.log(3), -np.inf, np.log(4)]) + shift
    assert normalised_weights(log_weights) == pytest.approx([1 / 8, 3 / 8, 0, 1 / 2])
    assert weights_effective_size(log_weights) == pytest.approx(64 / 26)


@pytest.mark.parametrize("function", [normalised_weights, weights_effective_size, pareto_k])
@pytest.mark.parametrize(
    ("log_weights", "message"), [([0, np.nan], "NaN"), ([0, np.inf], "infinite"), ([-np.inf, -np.inf], "zero")]
)
def test_unusable_weights_are_refused(function, log_weights, message):
    with pytest.raises(ValueError, match=message):
        function(np.array(log_weights))


@pytest.mark.parametrize("count", [21, 100, 1000])
@pytest.mark.parametrize("spread", [0.1, 1, 20])
def test_pareto_k_agrees_with_arviz(count, spread):
    log_weights = np.random.default_rng(2).normal(0, spread, count)
    with np.errstate(over="ignore"):
        expected = float(arviz.psislw(log_weights.copy())[1])
    assert pareto_k(log_weights) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.0])
def test_pareto_k_recovers_a_pareto_tail(shape):
    log_weights = np.random.default_rng(3).exponential(shape, (40, 10_000))
    found = np.array([pareto_k(row) for row in log_weights])
    shrunk = (300 * shape + 10 * 0.5) / 310
    assert found.mean() == pytest.approx(shrunk, abs=4 * found.std() / np.sqrt(found.size))
    assert pareto_k(-log_weights[0]) < 0  # the reciprocals are bounded


def test_pareto_k_where_there_is_no_tail_to_fit():
    noise = np.random.default_rng(4).standard_cauchy(1000)
    assert pareto_k(np.zeros(1000)) == pareto_k(7 + 1e-12 * noise) == -np.inf
    assert pareto_k(np.r_[0.1, np.zeros(999)]) == -np.inf
    assert pareto_k(np.r_[50, np.zeros(999)]) == pareto_k(np.r_[0, np.full(999, -np.inf)]) == np.inf
    assert pareto_k(np.r_[np.ones(100), np.zeros(1900)]) < 0
    assert np.isnan(pareto_k(noise[:20]))


def test_weighted_size_is_the_plain_size_for_equal_or_nearly_equal_weights():
    draws = autoregression(0.7, 2, 500)
    assert weighted_effective_size(draws, np.full_like(draws, -3)) == effective_size(draws)
    assert weighted_effective_size(draws, 1e-9 * draws) == pytest.approx(effective_size(draws))


@pytest.mark.parametrize("lead", [15, 400, 5000])
@pytest.mark.parametrize("place", [0, 50])
def test_weighted_size_is_one_when_one_weight_has_it_all(lead, place):
    log_weights = np.zeros((1, 101))
    log_weights[0, place] = lead
    assert weighted_effective_size(autoregression(0, 1, 101), log_weights) == pytest.approx(1, abs=0.01)


def test_weighted_size_refuses_weights_of_another_shape():
    with pytest.raises(ValueError, match="shape"):
        weighted_effective_size(np.zeros((2, 5)), np.zeros(5))


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_weighted_size_predicts_the_real_monte_carlo_variance(correlation):
    replicates, shift = 400, 0.7
    chains = autoregression(correlation, replicates, 2000)[:, None]  # the target is N(shift, 1)
    estimates = [np.sum(normalised_weights(shift * chain) * chain) for chain in chains]
    real_size = 1 / np.var(estimates, ddof=1)
    agreeing = pytest.approx(real_size, rel=4 * np.sqrt(2 / replicates))
    assert 1 / np.mean([1 / weighted_effective_size(chain, shift * chain) for chain in chains]) == agreeing
    assert np.mean([effective_size(chain) for chain in chains[:40]]) != agreeing
    assert np.mean([weights_effective_size(shift * chain) for chain in chains]) != agreeing


@seeded
@given(st.data(), st.tuples(st.integers(1, 3), st.integers(4, 30)))
def test_diagnostics_are_defined_for_any_finite_input(data, shape):
    draws = data.draw(arrays(float, shape, elements=st.integers(-50, 50).map(float)))
    log_weights = data.draw(arrays(float, shape, elements=st.floats(-1000, 1000)))
    ceiling = max(1, np.log10(draws.size))
    assert 0 < effective_size(draws) <= draws.size * ceiling * (1 + 1e-12)
    assert effective_size(np.exp(draws)) == effective_size(draws)
    assert r_hat(draws) >= np.sqrt(0.5) - 1e-12
    kish_size = weights_effective_size(log_weights)
    assert 1 - 1e-12 <= weighted_effective_size(draws, log_weights) <= kish_size * ceiling * (1 + 1e-12)
    assert np.isnan(pareto_k(log_weights)) == (draws.size <= 20)
