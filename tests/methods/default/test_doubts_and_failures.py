"""An answer that cannot be trusted says so."""

import numpy as np
import pytest
from simulated import fit_sample, frame_of, row, rows, sample_of, skewed

from ppsbayes.methods.default import constants


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("by", ["stratum", "domain"])
def test_a_row_far_from_its_direct_estimate_is_flagged(by, pooled, monkeypatch):
    """Pooling the groups fully puts the odd one's rows far from it."""
    if pooled:
        monkeypatch.setattr(constants, "EFFECT_SCALES", (1e-6,))
        monkeypatch.setattr(constants, "PRIOR_ROWS", 1e9)
    rng = np.random.default_rng(1)
    frame = frame_of(6000, rng, 0.3).assign(**{by: np.arange(6000) % 4})
    frame["y"] = rng.lognormal(1.0 * (frame[by] == 0), 0.3)
    per_stratum, given = (100, {}) if by == "stratum" else (400, {"domain": "domain"})
    fit = fit_sample(sample_of(frame, per_stratum, rng), gini=True, thresholds=[2], **given)
    for quantity in ("total", "mean", "median", "share_above_2", "gini"):
        answer = row(fit, quantity, **{by: "0"})
        assert answer.reliable != pooled, quantity
        assert ("direct" in answer.reason) == pooled


@pytest.mark.parametrize("sizes", [(400, 400), (700, 100)], ids=["carried", "not carried"])
def test_sizes_that_the_samples_cells_cannot_carry_give_the_design_based_answer(sizes):
    """The sample has each domain in one stratum only, and a stratum has 400 units."""
    rng = np.random.default_rng(2)
    sample = sample_of(skewed(rng, 800, 2), 25, rng)
    fit = fit_sample(
        sample, domain=sample.stratum.map({0: "a", 1: "b"}), domain_size=dict(zip("ab", sizes, strict=True))
    )
    failed = sizes != (400, 400)
    assert any("Raking" in warning for warning in fit.warnings) == failed
    for place in ({}, {"domain": "a"}, {"domain": "b"}, {"stratum": "0"}):
        for quantity in ("total", "mean", "median"):
            ours, hajek = (row(fit, quantity, method, **place) for method in ("auto", "hajek"))
            assert ours[["estimate", "lower", "upper"]].equals(hajek[["estimate", "lower", "upper"]]) == failed
            assert ("Raking" in ours.reason) == failed
            assert ours.reliable != failed


@pytest.mark.parametrize(
    ("value", "advice"), [(0, "Quote the upper limit"), (1, "Quote the lower limit"), (7.5, "guess")]
)
def test_one_value_only_gets_a_bound_and_a_warning(value, advice):
    rng = np.random.default_rng(1)
    total = row(fit_sample(sample_of(frame_of(1000, rng, 0.0).assign(y=value), 100, rng), draws=1000))
    assert total.estimate == pytest.approx(1000 * value, rel=1e-9)
    assert advice in total.reason
    # The rule of three allows 27 of the 900 unsampled units to differ.
    assert total.upper - total.lower > 27 if value in (0, 1) else total.lower < total.estimate < total.upper
    assert total.upper - total.lower < 90 * max(value, 1)


def test_a_lone_unit_that_stands_for_most_of_the_total_is_named():
    rng = np.random.default_rng(2)
    frame = frame_of(300, rng, 0.3).assign(y=rng.gamma(9, size=300), stratum=1 * (np.arange(300) >= 40))
    assert 'Stratum "1" makes' in row(fit_sample(sample_of(frame, [20, 1], rng))).reason


def test_linear_is_flagged_where_small_strata_make_it_wrong():
    rng = np.random.default_rng(2)
    fit = fit_sample(sample_of(skewed(rng, 400, 8, noise=0.8), 5, rng), method="linear", burn_in=1000)
    assert rows(fit.summary, "linear").reason.str.contains("design-based standard errors|times as wide").item()
