from statistics import NormalDist

import arviz
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppsbayes.numerics.weighted import hpd_interval, weighted_mean_sd, weighted_quantiles

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, max_examples=50, deadline=None)
PROBABILITIES = np.linspace(0, 1, 41)


def equal(count):
    return np.full(count, 1 / count)


@st.composite
def weighted_draws(draw):
    pairs = draw(st.lists(st.tuples(st.floats(-1e300, 1e300), st.floats(-700, 0)), min_size=4, max_size=12))
    values, log_weights = np.array(pairs).T
    return values, np.exp(log_weights) / np.exp(log_weights).sum()


@pytest.mark.parametrize("count", [1, 4, 5, 1000])
def test_equal_weights_give_numpys_answers(count):
    values = np.random.default_rng(1).lognormal(size=count).round(2)
    expected = np.quantile(values, PROBABILITIES, method="hazen")
    np.testing.assert_allclose(weighted_quantiles(values, equal(count), PROBABILITIES), expected, rtol=1e-10)
    assert weighted_mean_sd(values, equal(count)) == pytest.approx((values.mean(), values.std()))


@pytest.mark.parametrize("count", [4, 37, 999])
def test_equal_weights_give_arvizs_interval(count):
    # ArviZ takes one draw more than it needs when level · count is whole, which it is not here.
    values = np.random.default_rng(2).lognormal(size=count)
    assert hpd_interval(values, equal(count), 0.9) == tuple(arviz.hdi(values, 0.9))


def test_rounding_adds_no_draw_to_the_interval():
    assert hpd_interval(np.arange(1000.0) ** 2, equal(1000), 0.95) == (0, 949**2)


def test_a_weighted_grid_gives_the_normal_distribution():
    grid, step = np.linspace(-6, 10, 16001, retstep=True)
    weights = np.exp(-((grid - 1) ** 2) / 2)
    weights /= weights.sum()
    limits = [NormalDist(1).inv_cdf(p) for p in (0.025, 0.975)]
    assert weighted_mean_sd(grid, weights) == pytest.approx((1, 1))
    assert weighted_quantiles(grid, weights, [0.025, 0.975]) == pytest.approx(limits, abs=step)
    assert np.diff(hpd_interval(grid, weights, 0.95)) == pytest.approx(np.diff(limits), abs=2 * step)
    assert weighted_quantiles(grid, equal(grid.size), [0.025, 0.975]) != pytest.approx(limits, abs=1)


def test_zero_weights_are_ignored():
    values, weights = np.array([-np.inf, 1, 2, 2.5, 4, 1e300]), np.array([0, 0.2, 0.5, 0, 0.3, 0])
    kept = values[weights > 0], weights[weights > 0]
    np.testing.assert_array_equal(
        weighted_quantiles(values, weights, PROBABILITIES), weighted_quantiles(*kept, PROBABILITIES)
    )
    assert weighted_mean_sd(values, weights) == weighted_mean_sd(*kept)
    assert hpd_interval(values, weights, 0.75) == (2, 4)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_scales_keep_their_moments(scale):
    mean, sd = weighted_mean_sd(scale * np.array([-1, 1, 1, 1]), equal(4))
    assert (mean / scale, sd / scale) == pytest.approx((0.5, 0.75**0.5))


def test_constant_draws_are_exact():
    assert weighted_mean_sd(np.full(7, 0.1), equal(7)) == (0.1, 0)


def test_a_percentage_is_not_a_level():
    with pytest.raises(ValueError, match="level"):
        hpd_interval(np.arange(4.0), equal(4), 95)


@seeded
@given(weighted_draws())
def test_quantiles_rise_and_summaries_stay_in_range(draws):
    values, weights = draws
    slack = 1e-14 * np.abs(values).max()
    quantiles = weighted_quantiles(values, weights, PROBABILITIES)
    mean, sd = weighted_mean_sd(values, weights)
    assert np.all(np.diff([values.min(), *quantiles, values.max()]) >= -slack)
    assert values.min() - slack <= mean <= values.max() + slack
    assert 0 <= sd <= np.ptp(values)


@seeded
@given(weighted_draws(), st.floats(0.05, 0.99))
def test_no_shorter_interval_holds_the_level(draws, level):
    values, weights = draws

    def mass(lower, upper):
        return weights[(lower <= values) & (values <= upper)].sum()

    lower, upper = hpd_interval(values, weights, level)
    assert mass(lower, upper) >= level - 1e-11
    assert all(mass(a, b) < level for a in values for b in values if b - a < upper - lower)
