"""C against published values, against brute force, and each estimator against the other."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppsbayes import InputError, log_constant

CASES = [
    json.loads(line) for line in (Path(__file__).parents[1] / "reference/constants.jsonl").read_text().splitlines()
]
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
REFERENCE_ROUNDING = 1e-9


def constant(case, repeats=None, **options):
    theta = case["theta"] if repeats is None else np.tile(case["theta"], (repeats, 1))
    return log_constant(theta, case["sigma_e"], case["total"], case["sample_size"], **options)


@each_case
def test_fourier_matches_the_reference(case):
    found = constant(case, estimator="fourier")
    assert found.log_box == pytest.approx(case["log_box"], abs=1e-6)
    assert found.log_c == pytest.approx(case["log_c"], abs=1e-6)
    assert abs(found.log_box - case["log_box"]) < found.error + REFERENCE_ROUNDING < 1e-6


@each_case
def test_genz_is_unbiased_and_its_error_is_honest(case):
    repeats = 600 if len(case["theta"]) <= 100 else 100
    found = constant(case, repeats)
    errors = found.log_box - case["log_box"]
    assert found.error.max() <= 0.02
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(repeats) + 0.02**2
    assert np.mean(np.abs(errors) < 2 * found.error + REFERENCE_ROUNDING) > 0.88
    if found.error.mean() > 100 * REFERENCE_ROUNDING:
        assert 0.6 < errors.std() / np.sqrt(np.mean(found.error**2)) < 1.3


def test_genz_is_a_genz_probability_times_an_inner_proportion():
    """Both parts against counting; the last unit is the one with most room."""
    theta, rng = np.array([0.2, 0.4, 1.0, 1.6, 1.8]), np.random.default_rng(1)
    errors = rng.normal(0, 0.8, (400_000, 5))
    sizes = theta + errors - errors.mean(axis=1, keepdims=True)
    inside = (sizes > 0) & (sizes < 2)
    others = inside[:, [0, 1, 3, 4]].all(axis=1)
    found = log_constant(theta, 0.8, 5.0, 2.5, tolerance=0.002)
    assert found.log_genz == pytest.approx(np.log(others.mean()), abs=0.02)
    assert found.log_inner == pytest.approx(np.log(inside[others, 2].mean()), abs=0.02)
    assert found.log_inner < -0.1
    assert found.log_c == pytest.approx(found.log_normal + found.log_genz + found.log_inner)


def test_a_proportion_too_small_to_count_still_gives_a_finite_constant():
    theta = np.random.default_rng(2).normal(size=60)
    found, exact = (log_constant(theta, 200.0, 6.0, 6, estimator=name) for name in ("genz", "fourier"))
    assert exact.log_box < -400
    assert abs(found.log_box - exact.log_box) < 4 * found.error <= 0.08


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(st.integers(5, 150), st.floats(0.02, 0.9), st.floats(-2, 1), st.floats(0, 3), st.integers(0, 1000))
def test_estimators_agree_and_ignore_shift_scale_and_order(size, fraction, log_sd, spread, seed):
    rng, total, sigma_e = np.random.default_rng(seed), fraction * size, 10**log_sd
    theta = spread * fraction * rng.lognormal(size=size)
    exact = log_constant(theta, sigma_e, total, total, estimator="fourier")
    found = log_constant(theta, sigma_e, total, total, seed=seed)
    moved = log_constant(7 * rng.permutation(theta) + 3, 7 * sigma_e, 7 * total, total, estimator="fourier")
    assert exact.log_box <= 0
    assert moved.log_box == pytest.approx(exact.log_box, abs=1e-6, rel=1e-10)
    assert abs(found.log_box - exact.log_box) < 6 * found.error + 1e-6


def test_a_seed_fixes_the_estimate():
    first, again, other = (constant(CASES[0], seed=seed).log_c for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"theta": [1.0, np.nan]}, "theta"),
        ({"theta": [1.0]}, "theta"),
        ({"sigma_e": 0}, "sigma_e"),
        ({"sigma_e": [1, 2]}, "sigma_e"),
        ({"total": -1}, "total"),
        ({"sample_size": 3}, "sample_size"),
        ({"estimator": "gens"}, "estimator"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_arguments_are_named(change, named):
    with pytest.raises(InputError, match=named):
        log_constant(**{"theta": [1.0, 2.0, 3.0], "sigma_e": 1.0, "total": 6.0, "sample_size": 2} | change)
