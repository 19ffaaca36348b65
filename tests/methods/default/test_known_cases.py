"""Four simulated samples on which a model is easily wrong, with the truths of their populations.

One interval in twenty misses, so a truth need only be within the 99.5% interval.
"""

from pathlib import Path

import pandas as pd
import pytest
from simulated import quick_fit, row


def fitted(name, population_size, **given):
    sample = pd.read_csv(Path(__file__).parent / "cases" / f"{name}.csv")
    settings = {"draws": 1000, "level": 0.995} | given
    return quick_fit("y", "pi", population_size, data=sample, **settings)


def assert_holds(answer, truth):
    assert answer.lower <= truth <= answer.upper
    assert answer.reliable


def test_size_bands():
    fit = fitted("size-bands", 8000, domain="band", domain_size="units")
    for band, truth in {"micro": 110.0, "small": 352.0, "medium": 1067.3, "large": 5009.2}.items():
        assert_holds(row(fit, "mean", domain=band), truth)
        assert row(fit, "mean", domain=band).sd < 2 * row(fit, "mean", "hajek", domain=band).sd


def test_unequal_spread():
    fit = fitted("unequal-spread", 10_000, domain="group", gini=True)
    tight, wide = (row(fit, "gini", domain=group) for group in ("tight", "wide"))
    assert_holds(tight, 0.171)
    assert_holds(wide, 0.493)
    assert tight.upper < wide.lower


def test_part_of_whole():
    fit = fitted("part-of-whole", 3000, domain="region", ratios=[("part", "y")])
    ours = fit.summary[fit.summary.method == "auto"]
    assert ours[ours.quantity == "ratio"].upper.le(1).sum() == 13
    assert_holds(row(fit, "ratio"), 0.939)
    for _, totals in ours[ours.quantity == "total"].groupby("outcome"):
        assert totals[totals.domain != ""].estimate.sum() == pytest.approx(totals[totals.domain == ""].estimate.item())


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_nearly_size(seed):
    fit = fitted("nearly-size", 4000, seed=seed)
    total, direct = row(fit), row(fit, method="ht")
    assert_holds(total, 119_474)
    assert abs(total.estimate - 116_083) < 2 * direct.sd
    assert 116_083 / 1.5 < total.lower < total.upper < 116_083 * 1.5
