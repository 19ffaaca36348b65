"""The branch-free special functions against SciPy's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from ppsbayes.numerics import normal, vector_math
from ppsbayes.numerics.faddeeva import complex_mills

seeded = settings(max_examples=150, derandomize=True, database=None, deadline=None)
starts, widths = st.floats(-40, 40), st.floats(0.01, 50)


@seeded
@given(st.floats(-299, 699))
def test_exp_and_log(x):
    assert vector_math.exp(x) == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert vector_math.log(float(np.exp(x))) == pytest.approx(x, rel=1e-15, abs=1e-15)


@seeded
@given(st.floats(0, 1e4), st.floats(-300, 300))
def test_mills_ratios(x, y):
    assert normal.mills(x) == pytest.approx(np.sqrt(np.pi / 2) * special.erfcx(x / np.sqrt(2)), rel=1e-12, abs=0)
    expected = np.sqrt(np.pi / 2) * special.wofz(1j * complex(x, y) / np.sqrt(2))
    assert complex(*complex_mills(x, y)) == pytest.approx(expected, rel=1e-11, abs=0)


@seeded
@given(starts, widths)
def test_truncated_moments_match_quadrature(lower, width):
    peak = np.clip(0, lower, lower + width)
    reach = 40 / max(abs(peak), 4)
    start, stop = max(lower, peak - reach), min(lower + width, peak + reach)
    nodes, weights = special.roots_legendre(120)
    z = start + (stop - start) * (nodes + 1) / 2
    masses = weights * (stop - start) / 2 * np.exp(0.5 * (peak**2 - z**2))
    mean = np.average(z, weights=masses)
    log_mass, our_mean, variance = normal.truncated_moments(lower, lower + width)
    assert log_mass == pytest.approx(np.log(masses.sum()) + stats.norm.logpdf(peak), abs=1e-9)
    assert our_mean == pytest.approx(mean, abs=1e-9)
    assert variance == pytest.approx(np.average((z - mean) ** 2, weights=masses), rel=1e-3)


@seeded
@given(starts, widths, st.floats(1e-6, 1 - 1e-6))
def test_truncated_quantile_and_how_it_moves(lower, width, u):
    x, _, drag = normal.truncated_quantile(lower, lower + width, u)
    below, at, above = (stats.truncnorm.ppf(u, lower + step, lower + width + step) for step in (-1e-4, 0, 1e-4))
    assert x == pytest.approx(at, abs=1e-7)
    assert drag == pytest.approx((above - below) / 2e-4, abs=1e-4)
