"""The ratio of two outcomes' totals, which move together."""

import numpy as np
import pytest
from simulated import assert_covers, fit_sample, frame_of, repeated, row, rows, sample_of, skewed


@pytest.fixture(scope="module")
def parts():
    rng = np.random.default_rng(1)
    frame = skewed(rng, 2000).assign(domain=rng.integers(5, size=2000))
    frame["part"] = frame.y * np.where(rng.random(2000) < 0.8, 1.0, rng.uniform(0.3, 1.0, 2000))
    summary = repeated(frame, 100, 12, rng, domain="domain", ratios=[("part", "y")])
    sums = frame.groupby("domain")[["part", "y"]].sum().rename(str)
    sums.loc[""] = sums.sum()
    ratios = summary[(summary.method == "auto") & (summary.quantity == "ratio")]
    return summary, ratios.assign(truth=ratios.domain.map(sums.part / sums.y))


def test_a_part_over_its_whole_stays_under_1_and_covers(parts):
    _, ratios = parts
    assert ratios[["upper", "hpd_upper"]].max(axis=None) <= 1
    assert_covers(ratios)


def test_it_is_not_the_limit_of_1_that_does_the_work(parts):
    """Were the two outcomes drawn apart, their ratio would be less precise than either, and often be cut at 1."""
    summary, ratios = parts
    means = summary[(summary.method == "auto") & (summary.quantity == "mean") & (summary.outcome == "y")]
    assert (ratios.groupby("domain").cv.median() < means.groupby("domain").cv.median()).all()
    assert ratios[ratios.domain == ""].upper.max() < 1


def test_a_ratio_that_passes_1_in_the_sample_may_pass_it():
    rng = np.random.default_rng(2)
    frame = skewed(rng, 1000)
    frame["other"] = frame.y * rng.lognormal(0.1, 0.2, 1000)
    assert row(fit_sample(sample_of(frame, 60, rng), ratios=[("other", "y")]), "ratio").upper > 1


def test_a_ratio_to_a_yes_or_no_outcome_allows_for_moving_together():
    rng = np.random.default_rng(4)
    frame = frame_of(2000, rng, 0.4).assign(exporter=rng.random(2000) < 0.3)
    frame["exports"] = frame.exporter * rng.normal(100, 10, 2000)
    fit = fit_sample(sample_of(frame, 150, rng), ["exports", "exporter"], ratios=[("exports", "exporter")])
    ratio = row(fit, "ratio")
    assert abs(ratio.estimate - 100) < 3 * ratio.sd
    assert ratio.cv < 0.5 * rows(fit.summary).cv.min()


def test_a_ratio_to_the_size_itself_is_as_precise_as_the_total_above_it():
    rng = np.random.default_rng(8)
    frame = frame_of(1000, rng, 0.6)
    frame = frame.assign(y=frame["size"] * rng.lognormal(0, 0.05, 1000), staff=frame["size"])
    fit = fit_sample(sample_of(frame, 40, rng), ratios=[("y", "staff")])
    assert row(fit, "ratio").cv == pytest.approx(row(fit).cv, rel=1e-3)
    assert any("taken to be the size" in note for note in fit.notes)
