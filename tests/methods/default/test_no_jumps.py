"""The method's name, the unit of y and one more sampled unit change the answer only as much as they should."""

import numpy as np
import pandas as pd
import pytest
from simulated import assert_mean_within, fit_sample, frame_of, quantile_error, row, rows, sample_of, skewed


@pytest.mark.parametrize(("count", "unit"), [(10, 1.0), (20, 1e-3), (25, 1e4), (80, 1.0)])
def test_auto_is_log_even_where_the_linear_model_holds(count, unit):
    rng = np.random.default_rng(count)
    y = rng.lognormal(0.5, 0.3, 300)
    frame = frame_of(300, rng).assign(y=unit * y, size=1 + y + rng.normal(0, 0.1, 300))
    summary = fit_sample(sample_of(frame, count, rng), method=["auto", "log"]).summary
    auto, log = (summary[summary.method == name].set_index("quantity") for name in ("auto", "log"))
    assert set(auto.model) == {"log"}
    pd.testing.assert_frame_equal(auto[["estimate", "sd", "lower", "upper"]], log[["estimate", "sd", "lower", "upper"]])


@pytest.mark.parametrize("signed", [False, True], ids=["amounts", "signed"])
def test_y_in_other_units_gives_the_same_answer_in_those_units(signed):
    """The first unit puts every value under 1, where they could be taken for shares."""
    rng = np.random.default_rng(1)
    sample = sample_of(skewed(rng, 1000, 2).assign(domain=rng.integers(3, size=1000)), 20, rng)
    sample["y"] -= signed * sample["size"]

    def in_first_units(unit):
        given = {"domain": "domain", "quantiles": [0.99], "gini": True}
        ours = fit_sample(sample.assign(y=unit * sample.y), **given).summary.query("method == 'auto'")
        ours = ours[ours.quantity.isin(["total", "mean", "median", "quantile_0.99", "gini"])]
        return ours[["estimate", "sd", "lower", "upper"]].div(np.where(ours.quantity == "gini", 1, unit), axis=0)

    for unit in (0.99 / sample.y.max(), 1e-30, 1234.5, 1e9):
        np.testing.assert_allclose(in_first_units(unit), in_first_units(1.0), rtol=1e-6, atol=1e-9)


def test_whole_numbers_and_the_same_in_thirds_agree_but_for_monte_carlo_error():
    rng = np.random.default_rng(2)
    sample = sample_of(skewed(rng, 1000), 50, rng)
    whole, thirds = (fit_sample(sample.assign(y=np.ceil(300 * sample.y) / by), draws=1000) for by in (1, 3))
    for quantity in ("total", "median"):
        one, other = row(whole, quantity), row(thirds, quantity)
        assert abs(one.estimate - 3 * other.estimate) < 4 * np.sqrt(2) * quantile_error(0.5, 1000) * one.sd


def test_a_stratum_of_19_units_has_the_interval_of_one_of_20():
    """The 19 are the 20 less one at random, which widens an interval by (20/19)^½ and a little for t, or 3%."""
    rng = np.random.default_rng(3)
    frame, widths = skewed(rng, 1500, 3), []
    for seed in range(25):
        twenty = sample_of(frame, 20, rng).reset_index(drop=True)
        nineteen = twenty.drop(rng.integers(20))
        nineteen["pi"] *= np.where(nineteen.stratum == 0, 19 / 20, 1)
        totals = [rows(fit_sample(sample, seed=seed).summary, stratum="0") for sample in (nineteen, twenty)]
        widths.append([(total.upper - total.lower).item() for total in totals])
    assert_mean_within(-np.diff(np.log(widths)).ravel(), 0.0, 0.05)
