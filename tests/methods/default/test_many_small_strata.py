"""Hundreds of strata of two rows: none shows its own spread, and yet the whole must keep its."""

import numpy as np
import pytest
from simulated import assert_covers, fit_sample, frame_of, judged, measured, repeated, row, sample_of

from ppsbayes.methods.default import constants

QUANTITIES = ["quantile_0.1", "median", "quantile_0.9", "gini"]


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(1)
    frame = frame_of(12_000, rng, 1.0, 300)
    frame["y"] = frame["size"] ** 0.9 * rng.lognormal(0, 0.3, len(frame))
    return frame, sample_of(frame, 2, rng)


def errors_in_sds(frame, sample):
    fit = fit_sample(sample, draws=100, quantiles=[0.1, 0.9], gini=True)
    return np.array([(row(fit, name).estimate - measured(frame.y, name)) / row(fit, name).sd for name in QUANTITIES])


def test_the_wholes_shape_is_right(survey):
    assert np.abs(errors_in_sds(*survey)).max() < 3.5


def test_without_borrowed_rows_it_is_too_narrow(survey, monkeypatch):
    monkeypatch.setattr(constants, "SMALL_STRATUM", 1e-9)
    monkeypatch.setattr(constants, "SIZE_CLASSES", (np.inf,))
    assert errors_in_sds(*survey)[-1] < -3.5


@pytest.mark.parametrize("known", [False, True])
def test_size_bands_that_cut_across_them_are_right(known):
    """No stratum's two rows are in every band, though its units are."""
    rng = np.random.default_rng(2)
    frame = frame_of(4000, rng, 1.1, 50)
    frame["y"] = frame["size"] * rng.lognormal(0, 0.4, len(frame))
    frame["domain"] = np.digitize(frame["size"], [0.8, 2.5, 7])
    given = {"domain_size": frame.domain.value_counts().to_dict()} if known else {}
    summary = repeated(frame, 2, 10, rng, domain="domain", **given)
    for quantity in ("total", "mean", "median"):
        answers = judged(summary, frame, quantity, "domain")
        assert_covers(answers)
        assert answers.reliable.mean() >= 0.9


def test_a_gini_from_two_rows_is_flagged_and_the_wholes_is_not(survey):
    fit = fit_sample(survey[1].query("stratum < 20"), gini=True)
    assert row(fit, "gini").reliable
    assert "Only 2 of its units" in row(fit, "gini", stratum="0").reason
