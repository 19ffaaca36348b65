"""`ppsbayes.fit`, from the user's side."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.study.sampling import draw_units, simulate_population
from ppsbayes.summary.reliability import total_reasons
from ppsbayes.survey.design.probabilities import probabilities_from_sizes

QUICK = {"draws": 200, "burn_in": 1000, "min_ess": 0}


def drawn(y, size, count, rng):
    pi = probabilities_from_sizes(size, size.sum(), count)[0]
    units = draw_units(pi, "shuffled", rng)
    return y[units], pi[units]


def skewed(rng, count=600):
    size = rng.lognormal(0, 1.2, count)
    return size**0.9 * rng.lognormal(0, 0.3, count), size


def row(fit, method, quantity="total", stratum=""):
    return fit.summary.set_index(["method", "quantity", "stratum"]).loc[method, quantity, stratum]


@pytest.fixture(scope="module")
def linear_sample():
    rng = np.random.default_rng(1)
    y, size = simulate_population((0.5, 0.7, 10, 1, 0.5), 200, 25, rng)
    return *drawn(y, size, 25, rng), y


@pytest.fixture(scope="module")
def skewed_sample():
    rng = np.random.default_rng(2)
    y, size = skewed(rng)
    return *drawn(y, size, 60, rng), y


def test_summary_has_the_promised_rows_and_columns(linear_sample):
    fit = ppsbayes.fit(*linear_sample[:2], population_size=200, method="paper", seed=1)
    assert {"outcome", "method", "quantity", "estimate", "sd", "lower", "upper", "reliable"} <= set(fit.summary)
    assert set(fit.summary.method) == {"paper", "ignorable", "ht", "hajek", "greg"}
    assert {"total", "mean", "median", "superpopulation_mean", "beta1"} <= set(fit.summary.quantity)
    total = row(fit, "paper")
    assert total.estimate == pytest.approx(fit.draws().total.mean())
    assert total.hpd_upper - total.hpd_lower <= total.upper - total.lower
    assert not total.reliable
    assert "effective size" in total.reason
    assert any("Use method auto" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("name", "method", "model"),
    [("linear_sample", "linear", "linear"), ("linear_sample", "auto", "log"), ("skewed_sample", "auto", "log")],
)
def test_a_method_that_suits_the_data_finds_the_truth(name, method, model, request):
    y, pi, population = request.getfixturevalue(name)
    fit = ppsbayes.fit(y, pi, population.size, method)
    total, median = row(fit, method), row(fit, method, "median")
    assert (total.model, total.point_estimate, total.reliable) == (model, "posterior median", True)
    assert total.ess >= 400
    assert abs(total.estimate - population.sum()) < 3 * total.sd
    assert abs(median.estimate - np.median(population)) < 3 * median.sd


@pytest.mark.parametrize("name", ["linear_sample", "skewed_sample"])
def test_the_default_is_auto_and_auto_is_log(name, request):
    y, pi, population = request.getfixturevalue(name)
    default, log = (ppsbayes.fit(y, pi, population.size, **QUICK | given) for given in ({}, {"method": "log"}))
    pd.testing.assert_frame_equal(default.summary.replace({"method": {"auto": "log"}}), log.summary, check_exact=True)
    assert default.notes == log.notes


def test_every_unit_is_accepted_and_changes_nothing(skewed_sample):
    y, pi, _ = skewed_sample
    usual, every = (ppsbayes.fit(y, pi / 1000, 600_000, every_unit=value, **QUICK) for value in (False, True))
    pd.testing.assert_frame_equal(usual.summary, every.summary, check_exact=True)


def test_a_model_that_misfits_says_so(skewed_sample):
    y, pi, population = skewed_sample
    assert "The model misfits" in row(ppsbayes.fit(y, pi, population.size, "linear", **QUICK), "linear").reason


def test_a_nearly_certain_giant_does_not_sway_the_other_units(skewed_sample):
    y, pi, population = skewed_sample
    plain, giant = (row(ppsbayes.fit([*y, value], [*pi, 0.97], population.size + 1), "auto") for value in (20, 2000))
    assert (giant.model, giant.reliable) == ("log", True)
    assert giant.estimate == pytest.approx(plain.estimate + 1980, abs=2 * plain.sd)


def test_an_answer_that_rests_on_the_tails_says_so():
    fit = ppsbayes.fit([0.01, 300.0, 2.0, 0.1, 9000.0], [0.01, 0.02, 0.03, 0.015, 0.025], 300, "log", **QUICK)
    assert "spans a factor" in row(fit, "log").reason


def test_leaning_on_the_bound_is_reported(linear_sample):
    fit = ppsbayes.fit(*linear_sample[:2], 200, "linear", sigma_e_bound=0.15, **QUICK)
    assert "leans on the bound" in row(fit, "linear").reason


@pytest.mark.parametrize("method", ["log", "linear"])
def test_a_total_far_from_the_designs_is_reported_however_wide_its_own_interval(linear_sample, method):
    results = ppsbayes.fit(*linear_sample[:2], 200, method, **QUICK)._results
    (total,), outcome = results.select("y", method=method, quantity="total"), results.posteriors[0].outcome
    design = [one for one in results.select("y", quantity="total") if one.method in ("ht", "hajek", "greg")]
    error = min(one.sd for one in design)
    assert not total_reasons(total, design, outcome, method == "log")
    far = replace(total, estimate=total.estimate + 6 * error, sd=100 * error)
    assert "design-based standard errors" in total_reasons(far, design, outcome, method == "log")[0]


def test_sampling_goes_on_to_the_effective_size_and_reports_its_limit(linear_sample):
    enough = row(ppsbayes.fit(*linear_sample[:2], 200, "linear", draws=50, min_ess=300), "linear", "mean")
    assert enough.ess >= 300
    limited = row(ppsbayes.fit(*linear_sample[:2], 200, "linear", draws=50, max_draws=120), "linear", "mean")
    assert "max_draws = 120" in limited.reason


def test_monte_carlo_error_matches_the_spread_over_seeds(linear_sample):
    rows = [row(ppsbayes.fit(*linear_sample[:2], 200, "linear", seed, **QUICK), "linear") for seed in range(25)]
    assert 0.55 < np.std([one.estimate for one in rows], ddof=1) / np.mean([one.mc_se for one in rows]) < 1.6


@pytest.mark.parametrize("method", ["paper", "linear", "log"])
def test_populations_hold_the_sample_and_give_the_reported_quantities(skewed_sample, method):
    y, pi, population = skewed_sample
    options = {"quantiles": [0.9], "thresholds": [2], "gini": True, "chains": 2, "draws": 20, "resamples": 10}
    fit = ppsbayes.fit(y, pi, population.size, method, constant="fourier", **QUICK | options)
    whole, draws = fit.populations(), fit.draws()
    assert (pi == 1).any()
    assert whole.shape == (10, population.size)
    np.testing.assert_array_equal(np.sort(whole[:, : y.size]), np.tile(np.sort(y), (10, 1)))
    np.testing.assert_array_equal(list(fit.iter_populations()), whole)
    gini = [np.abs(one[:, None] - one).mean() / (2 * one.mean()) for one in whole]
    expected = [whole.sum(axis=1), np.quantile(whole, 0.9, axis=1), np.mean(whole > 2, axis=1), gini]
    np.testing.assert_allclose(draws[["total", "quantile_0.9", "share_above_2", "gini"]].T, expected)


def test_certain_units_are_added_exactly(linear_sample):
    y, pi, _ = linear_sample
    without = row(ppsbayes.fit(y, pi, 200, "paper", **QUICK), "paper")
    added = row(ppsbayes.fit([*y, 5000], [*pi, 1], 201, "paper", **QUICK), "paper")
    assert (added.estimate, added.sd) == pytest.approx((without.estimate + 5000, without.sd))


def test_strata_are_combined_draw_by_draw():
    rng, parts = np.random.default_rng(4), []
    for label, count in (("north", 300), ("south", 500)):
        y, pi = drawn(*skewed(rng, count), 30, rng)
        parts.append(pd.DataFrame({"sales": y, "staff": np.round(y), "pi": pi, "region": label, "N": count}))
    parts.append(pd.DataFrame({"sales": [90.0, 70.0], "staff": [9.0, 0.0], "pi": 1.0, "region": "giants", "N": 2}))
    data = pd.concat(parts)
    fit = ppsbayes.fit(["sales", "staff"], "pi", "N", "log", data=data, stratum="region", **QUICK)
    totals = fit.summary.query("outcome == 'sales' and method == 'log' and quantity == 'total'").set_index("stratum")
    assert (totals.estimate["giants"], totals.sd["giants"]) == pytest.approx((160, 0), abs=1e-9)
    assert totals.posterior_mean[""] == pytest.approx(totals.posterior_mean.drop("").sum(), rel=0.005)
    assert totals.sd[""] == pytest.approx(np.hypot(totals.sd["north"], totals.sd["south"]), rel=0.25)
    np.testing.assert_allclose(np.median(fit.populations("staff"), axis=1), fit.draws("staff")["median"])
    assert np.mean(fit.populations("staff") == 0) > 0.1
    sizes = {"north": 300, "south": 500, "giants": 2}
    by_arrays = ppsbayes.fit(data.sales, data.pi, sizes, "log", stratum=data.region, **QUICK)
    assert row(by_arrays, "log").estimate == totals.estimate[""]


def test_a_census_is_exact():
    fit = ppsbayes.fit([1.0, 2.0, 6.0], [1, 1, 1], 3, **QUICK)
    assert tuple(row(fit, "auto")[["estimate", "lower", "upper"]]) == pytest.approx((9, 9, 9))
    assert not fit.warnings


@pytest.mark.parametrize("method", ["paper", "auto"])
def test_equal_probabilities_give_the_answer_of_a_simple_random_sample(method):
    y = np.random.default_rng(5).lognormal(2, 0.2, 40)
    fit = ppsbayes.fit(y, np.full(40, 0.1), 400, method)
    mean, error = row(fit, method, "mean"), y.std(ddof=1) * np.sqrt(0.9 / 40)
    assert mean.reliable
    assert mean.estimate == pytest.approx(y.mean(), abs=0.3 * error)
    assert mean.sd == pytest.approx(error, rel=0.3)


def test_an_outcome_that_is_the_size_itself_has_the_known_total_and_an_auditors_bound(skewed_sample):
    _, pi, population = skewed_sample
    total = row(ppsbayes.fit(10 * pi, pi, population.size), "auto")
    assert total.reliable
    assert total.estimate == pytest.approx(600, rel=1e-6)
    assert 2.5 < (600 - total.lower) / 10 < 4.5  # sampling intervals


@pytest.mark.parametrize("method", ["paper", "linear", "log"])
def test_the_unit_of_y_does_not_matter(linear_sample, method):
    y, pi, _ = linear_sample
    small, large = (row(ppsbayes.fit(unit * y, pi, 200, method, **QUICK), method) for unit in (1e-9, 1e12))
    assert abs(large.estimate / 1e21 - small.estimate) < 5 * np.hypot(small.mc_se, large.mc_se / 1e21)
