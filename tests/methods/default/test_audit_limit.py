"""The bound on an audit's misstatement is the exact binomial one where errors are total, and never over Stringer's."""

import numpy as np
import pytest
from scipy import stats
from simulated import fit_sample, frame_of, row, sample_of


def audited(taints, count, seed=1, **given):
    """The fit, and the book total."""
    rng = np.random.default_rng(seed)
    frame = frame_of(4000, rng, 0.5)
    book, sample = frame["size"].sum(), sample_of(frame, count, rng)
    sample["y"] = sample["size"] * (1 - np.pad(taints, (0, count - len(taints))))
    design = {"pi": None, "size": "size", "size_total": book, "audit": True}
    return fit_sample(sample, seed=seed, **design | given), book


@pytest.mark.parametrize("errors", [0, 1, 3])
@pytest.mark.parametrize(("seed", "count", "level"), [(1, 30, 0.95), (2, 60, 0.95), (3, 150, 0.95), (4, 60, 0.9)])
def test_total_errors_give_the_exact_binomial_limit(errors, seed, count, level):
    fit, book = audited([1.0] * errors, count, seed, level=level)
    one_sided, two_sided = (
        book * stats.binomtest(errors, count, alternative=side).proportion_ci(level).high
        for side in ("less", "two-sided")
    )
    assert row(fit, "misstatement_bound").estimate == pytest.approx(one_sided, rel=1e-6)
    assert row(fit, "misstatement").upper == pytest.approx(two_sided, rel=1e-6)
    assert row(fit).lower == pytest.approx(book - two_sided, rel=1e-6)
    assert row(fit, "misstatement_bound").estimate <= row(fit, "misstatement_bound", "stringer").estimate * (1 + 1e-9)


def test_no_error_is_estimated_as_none():
    assert row(audited([], 50)[0], "misstatement").estimate == 0


@pytest.mark.parametrize(
    "taints", [[0.001], [0.1], [0.5], [0.99], [1.0, 0.05], [0.9, 0.5, 0.1], [0.02] * 10, [0.3] * 25, [1.0, -0.5]]
)
def test_partial_errors_give_a_bound_between_that_of_none_and_stringers(taints):
    fit, book = audited(taints, 60, draws=50)
    bound = row(fit, "misstatement_bound").estimate
    assert book * (1 - 0.05 ** (1 / 60)) <= bound <= row(fit, "misstatement_bound", "stringer").estimate * (1 + 1e-9)
    assert bound > book * sum(taints) / 60
