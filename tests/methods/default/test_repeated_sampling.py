"""The default method over repeated samples of populations and designs on which a model goes wrong."""

import numpy as np
import pandas as pd
import pytest
from simulated import (
    assert_covers,
    assert_error_ratio,
    assert_mean_within,
    fit_with_frame,
    frame_of,
    judged,
    quick_fit,
    repeated,
    rows,
    skewed,
)


def assert_covers_and_matches_greg(summary, frame, y="y"):
    totals = judged(summary, frame, y=y)
    assert_covers(totals)
    assert_error_ratio(totals, judged(summary, frame, method="greg", y=y), 1.0)


def widths(answers):
    return (answers.upper - answers.lower).to_numpy()


def test_many_small_strata_do_not_collect_each_others_tails():
    rng = np.random.default_rng(1)
    frame = skewed(rng, 1700, 17, noise=1.0, power=1.0)
    summary = repeated(frame, 6, 30, rng)
    assert_covers_and_matches_greg(summary, frame)
    assert_covers(judged(summary, frame, by="stratum"))
    assert np.median(widths(rows(summary)) / widths(rows(summary, "ht"))) < 1.5


def test_noise_on_the_log_scale_is_not_carried_to_the_units_that_were_not_seen():
    rng = np.random.default_rng(4)
    frame = frame_of(700, rng)
    frame["y"] = np.sqrt(frame["size"]) * rng.gamma(0.25, size=700)  # a long tail of tiny values, and none huge
    summary = repeated(frame, 70, 40, rng)
    assert_covers_and_matches_greg(summary, frame)
    assert np.median(widths(rows(summary)) / widths(rows(summary, "ht"))) < 1.6


def test_ties_in_a_count_are_kept():
    rng = np.random.default_rng(6)
    frame = frame_of(600, rng, 0.7)
    frame["y"] = rng.binomial(4, frame["size"] / (1.2 + frame["size"]))
    summary = repeated(frame, 80, 50, rng, thresholds=[1])
    shares = judged(summary, frame, "share_above_1")
    assert_covers(judged(summary, frame, "median"))
    assert_covers(shares)
    assert_mean_within(shares.estimate - shares.truth, -0.04, 0.04)


def test_quantiles_still_cover_in_a_large_sample_of_an_odd_shape():
    rng = np.random.default_rng(7)
    frame = frame_of(3000, rng)
    errors = np.where(rng.random(3000) < 0.4 / (1 + frame["size"]), rng.normal(-2, 0.3, 3000), rng.normal(0, 0.3, 3000))
    frame["y"] = (0.3 + frame["size"]) * np.exp(errors)
    summary = repeated(frame, 600, 20, rng, quantiles=[0.1, 0.9])
    for quantity in ("quantile_0.1", "median", "quantile_0.9"):
        assert_covers(judged(summary, frame, quantity))


def test_yes_and_no_losses_and_a_stratum_of_zeros_are_fitted_in_strata_of_two():
    rng = np.random.default_rng(8)
    frame = frame_of(600, rng, 0.8, 15)
    frame["yes"] = rng.random(600) < frame["size"] / (2 + frame["size"])
    frame["profit"] = frame["size"] * rng.normal(0.3, 1, 600)
    frame["exports"] = frame["size"] * rng.lognormal(0, 0.5, 600) * (frame.stratum > 2)
    for name, summary in repeated(frame, 2, 25, rng, y=["yes", "profit", "exports"]).groupby("outcome"):
        assert_covers_and_matches_greg(summary, frame, name)


def test_a_sample_drawn_with_replacement_covers():
    rng = np.random.default_rng(10)
    frame, summaries = skewed(rng, 200, noise=0.4), []
    chances = (frame["size"] / frame["size"].sum()).to_numpy()
    for seed in range(40):
        draws = frame.assign(psi=chances).iloc[rng.choice(200, 60, p=chances)]
        fit = quick_fit("y", data=draws, draw_probability="psi", id="id", population_size=200, seed=seed)
        summaries.append(fit.summary.assign(repeat=seed))
    assert_covers_and_matches_greg(pd.concat(summaries), frame)


@pytest.fixture(scope="module")
def regions():
    rng = np.random.default_rng(11)
    frame = frame_of(800, rng, 0.8).assign(domain=rng.integers(12, size=800), x=rng.lognormal(0, 0.6, 800))
    frame["y"] = frame["size"] * frame.x * rng.lognormal(rng.normal(0, 0.15, 12)[frame.domain], 0.2)
    return frame.assign(wild=rng.lognormal(0, 3, 800), twice=2 * frame.x, letter=rng.choice(list("abcd"), 800))


def test_small_domains_borrow(regions):
    summary = repeated(regions, 90, 25, np.random.default_rng(12), domain="domain")
    for quantity in ("total", "mean", "median", "units"):
        assert_covers(judged(summary, regions, quantity, "domain"))
    assert_error_ratio(judged(summary, regions, by="domain"), judged(summary, regions, by="domain", method="ht"), 0.85)


def test_a_frame_gains_from_a_good_covariate_and_loses_little_to_bad_ones(regions):
    def totals_with(covariates):
        def fit(sample, seed):
            return fit_with_frame(sample, regions, seed=seed, domain="domain", covariates=covariates)

        return judged(repeated(regions, 60, 15, np.random.default_rng(13), fit), regions, by="domain")

    none, good, cluttered = map(totals_with, ([], ["x"], ["x", "wild", "twice", "letter"]))
    assert_error_ratio(good, none, 0.65)
    assert_error_ratio(cluttered, good, 1.2)
    assert_covers(cluttered)


def test_quantiles_cover_when_a_covariate_nearly_fixes_the_outcome():
    """y is a line in x, so that log y is not."""
    rng = np.random.default_rng(14)
    frame = frame_of(1500, rng, 0.6).assign(x=rng.uniform(300, 950, 1500))
    frame["y"] = frame.x + rng.normal(30, 20, 1500)

    def fit(sample, seed):
        return fit_with_frame(sample, frame, seed=seed, covariates=["x"], quantiles=[0.9])

    summary = repeated(frame, 150, 25, rng, fit)
    for quantity in ("median", "quantile_0.9"):
        assert_covers(judged(summary, frame, quantity))
