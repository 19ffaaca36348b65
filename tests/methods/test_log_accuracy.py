"""`auto` over repeated samples of simulated populations, of the kinds on which a model goes wrong.

A coverage must be within about three standard errors of 0.95, which for 30 samples is 0.83.
"""

import numpy as np
import pandas as pd
import pytest
from simulated import (
    QUICK,
    against_best,
    coverage,
    fit_sample,
    frame_of,
    interval_score,
    repeated,
    rmse,
    rows,
    sample_of,
)

import ppsbayes
from ppsbayes.methods.log_sizes import anchor


def skewed(rng, count=1500, strata=1, noise=0.5, power=0.8):
    frame = frame_of(count, rng, 1.1, strata)
    return frame.assign(y=frame["size"] ** power * rng.lognormal(rng.normal(0, 0.2, strata)[frame.stratum], noise))


def test_many_small_strata_do_not_collect_each_others_tails():
    rng = np.random.default_rng(1)
    frame = skewed(rng, 1700, 17)
    summary, truth = repeated(frame, 6, 30, rng), frame.y.sum()
    assert coverage(rows(summary), truth) > 0.83
    assert abs(rows(summary).estimate.mean() / truth - 1) < 0.04
    assert against_best(summary, truth, rmse) < 1.2
    own = summary.query("method == 'auto' and quantity == 'total' and stratum != ''")
    assert coverage(own, frame.groupby("stratum").y.sum()[own.stratum.astype(int)].to_numpy()) > 0.88


def test_linear_is_flagged_where_small_strata_make_it_wrong():
    rng = np.random.default_rng(2)
    frame = skewed(rng, 400, 8, noise=0.8)
    totals = rows(repeated(frame, 5, 4, rng, method="linear", burn_in=1000), "linear")
    assert (totals.reason.str.contains("design-based standard errors|times as wide")).all()


def test_forty_strata_with_heavy_tails_give_an_interval_like_the_designs():
    rng = np.random.default_rng(3)
    summary = repeated(skewed(rng, 2400, 40, noise=1.0, power=1.0), 5, 10, rng)
    ours, theirs = (np.diff(rows(summary, method)[["lower", "upper"]]) for method in ("auto", "ht"))
    assert np.median(ours / theirs) < 1.5
    assert np.max(ours / theirs) < 2.5


def test_noise_on_the_log_scale_is_not_carried_to_the_units_that_were_not_seen():
    rng = np.random.default_rng(4)
    frame = frame_of(700, rng)
    frame["y"] = np.sqrt(frame["size"]) * rng.gamma(0.25, size=700)  # a long tail of tiny values, and none huge
    summary, truth = repeated(frame, 70, 30, rng), frame.y.sum()
    assert against_best(summary, truth, interval_score) < 1.6
    assert coverage(rows(summary), truth) > 0.83


@pytest.mark.parametrize("rate", [0.01, 0.1])
def test_the_few_errors_of_a_monetary_unit_sample_are_kept(rate):
    rng = np.random.default_rng(5)
    frame = frame_of(800, rng)
    frame["y"] = frame["size"] * np.where(rng.random(800) < rate, rng.random(800) * (rng.random(800) < 0.7), 1.0)
    assert coverage(rows(repeated(frame, 60, 30, rng)), frame.y.sum()) > 0.83
    assert any("as in an audit" in note for note in fit_sample(sample_of(frame, 60, rng)).notes)


def test_ties_in_a_count_are_kept():
    rng = np.random.default_rng(6)
    frame = frame_of(600, rng, 0.7)
    frame["y"] = rng.binomial(4, frame["size"] / (1.2 + frame["size"]))
    summary = repeated(frame, 80, 30, rng, thresholds=[1])
    shares = rows(summary, quantity="share_above_1")
    assert coverage(rows(summary, quantity="median"), frame.y.median()) > 0.83
    assert coverage(shares, np.mean(frame.y > 1)) > 0.83
    assert abs(shares.estimate.mean() - np.mean(frame.y > 1)) < 0.04


def test_quantiles_still_cover_in_a_large_sample_of_an_odd_shape():
    rng = np.random.default_rng(7)
    frame = frame_of(3000, rng)
    errors = np.where(rng.random(3000) < 0.4 / (1 + frame["size"]), rng.normal(-2, 0.3, 3000), rng.normal(0, 0.3, 3000))
    frame["y"] = (0.3 + frame["size"]) * np.exp(errors)
    summary = repeated(frame, 600, 30, rng, quantiles=[0.1, 0.9])
    for name, level in (("quantile_0.1", 0.1), ("median", 0.5), ("quantile_0.9", 0.9)):
        assert coverage(rows(summary, quantity=name), frame.y.quantile(level)) >= 0.8


def test_yes_and_no_losses_and_a_stratum_of_zeros_are_fitted_in_strata_of_two():
    rng = np.random.default_rng(8)
    frame = frame_of(1000, rng, 0.8, 25)
    frame["yes"] = rng.random(1000) < frame["size"] / (2 + frame["size"])
    frame["profit"] = frame["size"] * rng.normal(0.3, 1, 1000)
    frame["exports"] = frame["size"] * rng.lognormal(0, 0.5, 1000) * (frame.stratum > 4)
    summary = repeated(frame, 2, 60, rng, y=["yes", "profit", "exports"])
    for name, own in summary.groupby("outcome"):
        assert coverage(rows(own), frame[name].sum()) >= 0.86
        assert against_best(own, frame[name].sum(), rmse) < 1.3


@pytest.mark.parametrize("tied", [True, False])
def test_the_tie_to_the_design_removes_a_bias_that_the_model_keeps(tied, monkeypatch):
    """Every second unit of size is large in y, which no smooth curve can follow, and the small units hold most."""
    if not tied:
        monkeypatch.setattr(anchor, "_HALFWAY_SIZE", 1e12)
        monkeypatch.setattr(anchor, "_LEASH", 1e12)
    rng = np.random.default_rng(9)
    frame = frame_of(12_000, rng).assign(size=rng.choice([1.0, 1.1, 1.21, 8.0], 12_000, p=[0.1, 0.6, 0.1, 0.2]))
    frame["y"] = np.where(frame["size"] == 1.1, 10.0, 1.0) + rng.random(12_000)
    summary = repeated(frame, 3000, 8, rng, draws=100)
    gaps = (rows(summary).estimate.to_numpy() - rows(summary, "greg").estimate) / rows(summary, "greg").sd
    assert (np.abs(gaps).max() < 0.35) == tied


def test_a_sample_drawn_with_replacement_covers():
    rng = np.random.default_rng(10)
    frame, answers = skewed(rng, 200, noise=0.4), []
    chances = (frame["size"] / frame["size"].sum()).to_numpy()
    for seed in range(40):
        draws = frame.assign(psi=chances).iloc[rng.choice(200, 60, p=chances)]
        fit = ppsbayes.fit("y", data=draws, draw_probability="psi", id="id", population_size=200, seed=seed, **QUICK)
        answers.append(fit.summary)
    assert coverage(rows(pd.concat(answers)), frame.y.sum()) >= 0.85
    assert against_best(pd.concat(answers), frame.y.sum(), rmse) < 1.1


@pytest.fixture(scope="module")
def regions():
    rng = np.random.default_rng(11)
    frame = frame_of(1200, rng, 0.8).assign(region=rng.integers(12, size=1200), x=rng.lognormal(0, 0.6, 1200))
    frame["y"] = frame["size"] * frame.x * rng.lognormal(rng.normal(0, 0.15, 12)[frame.region], 0.2)
    frame["cost"] = frame.y * rng.lognormal(-0.5, 0.05, 1200)
    return frame.assign(wild=rng.lognormal(0, 3, 1200), twice=2 * frame.x, letter=rng.choice(list("abcd"), 1200))


def by_region(summary, method, quantity, truths):
    own = summary[(summary.method == method) & (summary.quantity == quantity) & summary.domain.str.isdigit()]
    return own, truths[own.domain.astype(int)].to_numpy()


def test_domains_borrow_and_ratios_allow_for_moving_together(regions):
    summary = repeated(
        regions, 90, 20, np.random.default_rng(12), y=["y", "cost"], domain="region", ratios=[("cost", "y")]
    )
    sums, of_y = regions.groupby("region")[["y", "cost"]].sum(), summary[summary.outcome == "y"]
    assert coverage(*by_region(of_y, "auto", "total", sums.y)) > 0.9
    assert coverage(*by_region(of_y, "auto", "units", regions.groupby("region").size())) > 0.9
    assert rmse(*by_region(of_y, "auto", "total", sums.y)) < 0.85 * rmse(*by_region(of_y, "ht", "total", sums.y))
    ratios, totals = rows(summary, quantity="ratio"), rows(of_y)
    assert coverage(ratios, regions.cost.sum() / regions.y.sum()) >= 0.8
    assert ratios.cv.mean() < 0.25 * totals.cv.mean()
    within, truths = by_region(summary, "auto", "ratio", sums.cost / sums.y)
    assert coverage(within, truths) > 0.9
    assert within.cv.median() < 0.3 * by_region(of_y, "auto", "mean", sums.y)[0].cv.median()


def test_a_frame_gains_from_a_good_covariate_and_loses_little_to_bad_ones(regions):
    def summary_with(covariates):
        def fit(sample, seed):
            frame = regions[["id", "size", "region", *covariates]]
            given = {"frame": frame, "id": "id", "size": "size", "domain": "region", "covariates": covariates}
            return ppsbayes.fit("y", data=sample[["id", "y"]], seed=seed, **given, **QUICK)

        return repeated(regions, 60, 15, np.random.default_rng(13), fit)

    none, good, cluttered = map(summary_with, ([], ["x"], ["x", "wild", "twice", "letter"]))
    truth, sums = regions.y.sum(), regions.groupby("region").y.sum()
    assert rmse(rows(good), truth) < 0.65 * rmse(rows(none), truth)
    assert rmse(rows(cluttered), truth) < 1.2 * rmse(rows(good), truth)
    assert coverage(*by_region(cluttered, "auto", "total", sums)) > 0.87
    assert rmse(*by_region(cluttered, "auto", "total", sums)) < 0.4 * rmse(*by_region(cluttered, "ht", "total", sums))


def test_quantiles_cover_when_a_covariate_nearly_fixes_the_outcome():
    """y is a line in x, so that log y is not."""
    rng = np.random.default_rng(14)
    frame = frame_of(3000, rng, 0.6).assign(x=rng.uniform(300, 950, 3000))
    frame["y"] = frame.x + rng.normal(30, 20, 3000)

    def fit(sample, seed):
        given = {"frame": frame[["id", "size", "x"]], "id": "id", "size": "size", "covariates": ["x"]}
        return ppsbayes.fit("y", data=sample[["id", "y"]], seed=seed, quantiles=[0.9], **given, **QUICK)

    summary = repeated(frame, 200, 20, rng, fit)
    assert coverage(rows(summary, quantity="median"), frame.y.median()) >= 0.8
    assert coverage(rows(summary, quantity="quantile_0.9"), frame.y.quantile(0.9)) >= 0.8
