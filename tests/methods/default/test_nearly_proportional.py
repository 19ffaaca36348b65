"""Where y is the size in nearly all units, most residuals are 0, and nothing may explode or shrink to a point."""

import numpy as np
import pytest
from simulated import assert_covers, fit_sample, frame_of, judged, repeated, rows, sample_of


@pytest.mark.parametrize(("rate", "most"), [(0.02, 1.0), (0.1, 1.0), (0.05, 3.0)])
def test_a_few_units_that_differ_neither_explode_nor_are_forgotten(rate, most):
    rng = np.random.default_rng(5)
    frame = frame_of(1500, rng)
    factors = rng.uniform(0, most, 1500) * (rng.random(1500) < 0.7)
    frame["y"] = frame["size"] * np.where(rng.random(1500) < rate, factors, 1.0)
    summary = repeated(frame, 60, 50, rng)
    totals = judged(summary, frame)
    assert_covers(totals)
    assert totals.lower.min() > totals.truth.iloc[0] / 2
    assert totals.upper.max() < totals.truth.iloc[0] * 2
    assert rows(summary, quantity="median").upper.max() < frame.y.quantile(0.95)


@pytest.mark.parametrize("audit", [False, True])
@pytest.mark.parametrize("factor", [0.0, 1e-6, 0.5, 0.999, 2.0])
def test_one_error_moves_the_total_by_a_few_intervals_wherever_it_is(factor, audit):
    rng = np.random.default_rng(6)
    frame = frame_of(3000, rng, 0.8)
    book, sample = frame["size"].sum(), sample_of(frame, 50, rng).sort_values("size")
    for place in (0, 25, 49):
        wrong = sample.assign(y=sample["size"] * np.where(np.arange(50) == place, factor, 1.0))
        fit = fit_sample(wrong, pi=None, size="size", size_total=book, audit=audit, draws=100)
        total = rows(fit.summary).iloc[0]
        # One total error in 50 has an exact limit of 5.3 intervals, and a tail of 100 draws may well be twice too long.
        assert book - 11 * book / 50 < total.lower <= total.estimate <= total.upper < book + 11 * book / 50
        assert audit or any("as in an audit" in note for note in fit.notes)
