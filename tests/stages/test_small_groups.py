"""Shapes that rest on very many uncertain totals are flagged, and no others for that reason."""

import numpy as np
import pytest

import ppsbayes

ASKED = {"quantiles": [0.1], "thresholds": [0.05], "gini": True, "draws": 100, "min_ess": 0}
SHAPES = ["gini", "median", "quantile_0.1", "share_above_0.05"]


def flagged(role, groups, rows, noise=1.0, weighted=False):
    rng = np.random.default_rng(1)
    pi = 0.05 * rng.lognormal(0.125, 0.5, groups * rows)
    y = pi * rng.lognormal(0, noise, pi.size)
    units = np.full(pi.size, 20 * (rows if role == "stratum" else pi.size))
    design = {"final_weight": 1 / pi} if weighted else {"pi": pi, "population_size": units}
    summary = ppsbayes.fit(y, **design, **{role: np.arange(pi.size) % groups}, **ASKED).summary
    return summary[summary.reason.str.contains("so many uncertain totals")]


@pytest.mark.parametrize("role, weighted", [("stratum", False), ("domain", False), ("domain", True)])
def test_the_shape_of_the_whole_over_many_pairs_is_flagged(role, weighted):
    rows = flagged(role, groups=150, rows=2, weighted=weighted)
    assert sorted(rows.quantity) == SHAPES
    assert set(rows.method) == {"auto"}
    assert {*rows.stratum, *rows.domain} == {""}
    assert not rows.reliable.any()


@pytest.mark.parametrize(
    "role, groups, rows, noise",
    [("stratum", 30, 2, 1.0), ("stratum", 150, 2, 0.2), ("stratum", 100, 5, 1.0), ("domain", 150, 3, 1.0)],
)
def test_that_over_fewer_surer_or_larger_groups_is_not(role, groups, rows, noise):
    assert flagged(role, groups, rows, noise).empty
