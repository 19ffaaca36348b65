"""Shapes that rest on many uncertain totals of tiny strata are flagged, and no others for that reason."""

import numpy as np
import pytest

import ppsbayes

REASON = "spreads the values too widely"


def flagged(strata, rows, noise):
    rng = np.random.default_rng(1)
    pi = 0.05 * rng.lognormal(0.25, 0.5, strata * rows)
    y = pi * rng.lognormal(0, noise, pi.size)
    stratum = np.arange(pi.size) % strata
    asked = {"quantiles": [0.1], "thresholds": [0.05], "gini": True, "draws": 100, "min_ess": 0}
    summary = ppsbayes.fit(y, pi, stratum=stratum, population_size=np.full(pi.size, 20 * rows), **asked).summary
    return summary[summary.reason.str.contains(REASON)]


def test_the_shape_over_many_noisy_pairs_is_flagged():
    rows = flagged(strata=150, rows=2, noise=1.0)
    assert sorted(rows.quantity) == ["gini", "median", "quantile_0.1", "share_above_0.05"]
    assert set(rows.method) == {"auto"}
    assert set(rows.stratum) == {""}
    assert not rows.reliable.any()


@pytest.mark.parametrize("strata, rows, noise", [(30, 2, 1.0), (150, 2, 0.2), (100, 5, 1.0)])
def test_fewer_surer_or_larger_strata_are_not(strata, rows, noise):
    assert flagged(strata, rows, noise).empty
