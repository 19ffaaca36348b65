"""Tables add up as printed, and asking for more of them leaves the overall answer alone."""

import numpy as np
import pytest
from simulated import fit_sample, fit_with_frame, quantile_error, row, sample_of, skewed

OUTCOMES = ["y", "signed", "common", "rare"]


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    frame = skewed(rng, 2000, 4, noise=1.0)
    frame["domain"] = rng.choice(6, 2000, p=[0.4, 0.25, 0.15, 0.1, 0.05, 0.05])
    frame["signed"] = frame["size"] * rng.normal(0.2, 1, 2000)
    return frame.assign(common=1.0 * (rng.random(2000) < 0.4), rare=1.0 * (rng.random(2000) < 0.04))


@pytest.mark.parametrize("y", OUTCOMES)
@pytest.mark.parametrize("layout", ["strata", "domains", "crossed", "known sizes", "open-ended", "frame"])
def test_printed_totals_and_units_sum_to_the_wholes(frame, layout, y):
    rng = np.random.default_rng(2)
    if layout == "open-ended":
        frame = frame.assign(domain=rng.geometric(0.1, len(frame)))
    sample = sample_of(frame.assign(stratum=0), 80, rng) if layout == "domains" else sample_of(frame, 20, rng)
    given = {"draws": 100} | ({} if layout == "strata" else {"domain": "domain"})
    if layout == "known sizes":
        given["domain_size"] = frame.domain.value_counts().to_dict()
    if layout == "frame":
        fit = fit_with_frame(sample, frame, y, stratum="stratum", **given)
    else:
        fit = fit_sample(sample, y, **given)

    ours = fit.summary[fit.summary.method == "auto"]
    for by in {"strata": ["stratum"], "domains": ["domain"]}.get(layout, ["stratum", "domain"]):
        printed = ours[ours[by] != ""].pivot(index=by, columns="quantity", values="estimate")
        assert printed.total.sum() == pytest.approx(row(fit).estimate, rel=1e-9)
        units = printed.units if by == "domain" else 500
        if by == "domain":
            assert units.sum() == pytest.approx(2000, rel=1e-9)
        if by == "stratum" or layout in ("known sizes", "frame"):
            np.testing.assert_allclose(printed["mean"] * units, printed.total, rtol=1e-9)
    parts = ours[(ours.quantity == "total") & (ours.stratum + ours.domain != "")]
    assert parts.point_estimate.str.contains("benchmarked").all()
    assert ((parts.lower <= parts.estimate) & (parts.estimate <= parts.upper)).all()


def assert_same_but_for_monte_carlo_error(first, second, quantities, draws):
    """Within four standard errors of the gap between independent runs, each side of the interval by its own scale."""
    for quantity in quantities:
        one, other = row(first, quantity), row(second, quantity)
        sides = {"estimate": (0.5, one.sd), "lower": (0.025, one.sd), "upper": (0.975, (one.upper - one.estimate) / 2)}
        for column, (probability, sd) in sides.items():
            error = np.sqrt(2) * quantile_error(probability, draws) * max(sd, one.sd)
            assert abs(one[column] - other[column]) <= 4 * error, (quantity, column, one[column], other[column], one.sd)


@pytest.mark.parametrize("y", OUTCOMES)
@pytest.mark.parametrize("domains", ["at random", "size bands", "by the outcome"])
def test_a_domain_of_unknown_sizes_leaves_the_overall_answer(frame, domains, y):
    sample = sample_of(frame.assign(stratum=0), 100, np.random.default_rng(3))
    labels = {
        "at random": sample.domain,
        "size bands": np.digitize(sample["size"], [0.7, 2, 5]),
        "by the outcome": np.digitize(sample.y / sample["size"], [0.4, 1.5]),
    }
    alone, cut = fit_sample(sample, y, draws=1000), fit_sample(sample, y, draws=1000, domain=labels[domains])
    assert_same_but_for_monte_carlo_error(alone, cut, ["total", "mean"], 1000)
    # Each domain keeps its own shape, which moves the whole's quantiles by more than that: see docs/accuracy.md.
    median = row(alone, "median")
    assert median.lower <= row(cut, "median").estimate <= median.upper


@pytest.mark.parametrize("given", [{}, {"ratios": [("y", "common")]}], ids=["beside", "in a ratio"])
def test_another_outcome_leaves_the_overall_answer(frame, given):
    sample = sample_of(frame, 20, np.random.default_rng(4))
    alone, together = fit_sample(sample, draws=1000), fit_sample(sample, ["y", "common"], draws=1000, **given)
    assert row(together).outcome == "y"
    assert_same_but_for_monte_carlo_error(alone, together, ["total", "mean", "median"], 1000)
