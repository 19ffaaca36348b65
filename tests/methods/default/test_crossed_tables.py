"""Crossed domains, differences and categories, for clusters and for single units with a known N."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from clustered import fit_clusters, over_samples, two_stage, villages
from simulated import assert_covers, assert_mean_within, fit_sample, row, rows, sample_of, skewed

from ppsbayes.methods.default import constants
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.stage_files import read_posterior

CROSSED = {"domain": ["sex", "domain"]}
SOURCES = ["piped", "well", "river", "rain"]


@pytest.fixture(autouse=True)
def few_copies(monkeypatch):
    monkeypatch.setattr(constants, "LEAST_WEIGHTED_ROWS", 500)


def with_water(frame, rng):
    """Nobody in domain 0 uses the river, and rain is rare."""
    water = rng.choice(SOURCES, len(frame), p=[0.5, 0.3, 0.17, 0.03])
    return frame.assign(water=np.where((water == "river") & (frame.domain == 0), "well", water))


def design(name, rng):
    """A population, and how to draw and to fit a sample of it."""
    if name == "single units":
        frame = skewed(rng, 4000, strata=2, noise=0.4, power=0.5)
        frame = frame.assign(sex=rng.choice(["f", "m"], 4000), domain=rng.integers(3, size=4000))
        frame = with_water(frame.assign(y=frame.y * np.exp(0.3 * frame.domain + 0.5 * (frame.sex == "m"))), rng)
        return frame, partial(sample_of, frame, 100, rng), fit_sample
    frame = with_water(villages(rng, 600, 10), rng)
    given = {"weight": None, "final_weight": "rescaled"} if name == "rescaled" else {}

    def draw():
        return two_stage(frame, 4, rng).assign(rescaled=lambda sample: sample.weight / sample.weight.mean())

    return frame, draw, partial(fit_clusters, **given)


@pytest.fixture(scope="module", params=["clusters", "rescaled", "single units"])
def table(request):
    _, draw, fit = design(request.param, np.random.default_rng(1))
    return fit(draw(), ["y", "water"], comparisons=[("f", "m")], **CROSSED)


def fitted(fit):
    return fit.summary.query("method == 'auto'")


def test_shares_sum_to_one_in_every_draw_and_as_printed(table):
    for domain in None, "f / 1", "(all) / 0":
        shares = sum(table.draws(f"water={label}", domain=domain)["mean"] for label in SOURCES)
        assert shares.to_numpy() == pytest.approx(1, abs=1e-9)
    own = fitted(table).query("quantity == 'mean' and outcome != 'y' and domain != 'f - m'")
    assert own.groupby(["stratum", "domain"]).estimate.sum().to_numpy() == pytest.approx(1, abs=1e-9)
    assert ((own.lower <= own.estimate + 1e-6) & (own.estimate <= own.upper)).all()


def test_a_label_that_a_domain_lacks_has_an_upper_limit(table):
    lacking = fitted(table).query("outcome == 'water=river' and quantity == 'mean' and domain == '(all) / 0'").iloc[0]
    assert lacking.lower < 0.005
    assert 2.5 / lacking.sampled < lacking.upper < 0.2


def test_cells_add_up_to_their_margins_and_those_to_the_whole(table):
    totals = fitted(table).query("quantity == 'total' and stratum == ''")
    assert totals.empty == ("total" not in table.draws())
    for outcome, own in totals.groupby("outcome"):
        estimate = own.set_index("domain").estimate
        assert estimate["f / (all)"] == pytest.approx(sum(estimate[f"f / {level}"] for level in range(3)))
        assert estimate["(all) / 2"] == pytest.approx(estimate["f / 2"] + estimate["m / 2"])
        assert estimate[""] == pytest.approx(estimate["f / (all)"] + estimate["m / (all)"], rel=1e-6)
        drawn = {label: table.draws(outcome, domain=label).total for label in ("f / 2", "m / 2", "(all) / 2")}
        assert drawn["(all) / 2"].to_numpy() == pytest.approx((drawn["f / 2"] + drawn["m / 2"]).to_numpy())


def test_a_margins_mean_lies_among_its_cells(table):
    means = fitted(table).query("quantity == 'mean' and stratum == ''").pivot(index="domain", columns="outcome")
    for level in range(3):
        cells = means.estimate.loc[[f"f / {level}", f"m / {level}"]]
        assert means.estimate.loc[f"(all) / {level}"].between(cells.min() - 1e-12, cells.max() + 1e-12).all()


def test_a_difference_is_of_the_two_estimates_and_of_their_draws(table):
    own = fitted(table).query("outcome == 'y' and quantity == 'median'").set_index("domain")
    assert own.estimate["f - m"] == pytest.approx(own.estimate["f / (all)"] - own.estimate["m / (all)"])
    draws = table.draws("y", domain="f - m")["median"]
    assert own.lower["f - m"] < draws.median() < own.upper["f - m"] < 0
    assert own.probability_positive["f - m"] < 0.025


def test_a_saved_table_summarises_to_the_same_rows(table, tmp_path):
    table.save(tmp_path)
    again = pd.DataFrame(summarize(list(map(read_posterior, tmp_path.rglob("posterior.h5"))), 0.95).records())
    keys, numbers = ["outcome", "method", "stratum", "domain", "quantity"], ["estimate", "lower", "upper"]
    found, expected = (
        one.query("method != 'ignorable'").set_index(keys).sort_index()[numbers] for one in (again, table.summary)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["clusters", "single units"])
def test_cells_margins_and_differences_cover_and_cells_gain_from_their_margins(name):
    frame, draw, fit = design(name, np.random.default_rng(2))
    summary = over_samples(draw, fit, 14, comparisons=[("f", "m"), ("f / 0", "f / 2")], **CROSSED)
    truths = {f"{sex} / {level}": mean for (sex, level), mean in frame.groupby(["sex", "domain"]).y.mean().items()}
    margins = {f"{sex} / (all)": mean for sex, mean in frame.groupby("sex").y.mean().items()}
    gaps = {"f - m": margins["f / (all)"] - margins["m / (all)"], "f / 0 - f / 2": truths["f / 0"] - truths["f / 2"]}
    means = summary.query("quantity == 'mean'").assign(truth=lambda own: own.domain.map(truths | margins | gaps))
    for labels in truths, margins, gaps:
        assert_covers(means[(means.method == "auto") & means.domain.isin(labels)])
    cells = means[means.domain.isin(truths)]
    errors = ((cells.estimate / cells.truth - 1) ** 2).groupby([cells.repeat, cells.method]).mean().unstack()
    assert_mean_within(errors.auto - errors.hajek, most=0)


def differences(effect, seed):
    """Between the sexes, who share clusters that differ far more than they do."""
    rng = np.random.default_rng(seed)
    frame = villages(rng, 400, between=0.1)
    frame["y"] = rng.normal(0, 3, 400)[frame.cluster] + rng.normal(0, 1, len(frame)) + effect * (frame.sex == "f")
    summary = over_samples(
        lambda: two_stage(frame, 30, rng, 12), fit_clusters, 20, domain="sex", comparisons=[("f", "m")]
    )
    truth = frame.y[frame.sex == "f"].mean() - frame.y[frame.sex == "m"].mean()
    return (rows(summary, method, "mean", domain="f - m").assign(truth=truth) for method in ("auto", "hajek"))


def test_shrinkage_does_not_hide_a_real_difference():
    ours, direct = differences(1.3, 3)
    assert_covers(ours)
    assert_mean_within(ours.estimate.to_numpy() / direct.estimate.to_numpy(), least=0.85)
    assert (ours.lower > 0).mean() > 0.5
    assert ours.probability_positive.median() > 0.99


def test_shrinkage_does_not_invent_a_difference():
    ours, direct = differences(0.0, 4)
    assert_covers(ours.assign(truth=0.0))
    assert_mean_within(ours.estimate.abs().to_numpy() - direct.estimate.abs().to_numpy(), most=0)


def test_ratios_have_margins_and_differences_too():
    _, draw, fit = design("clusters", np.random.default_rng(5))
    result = fit(draw(), "yes", ratios=[("yes", "y")], comparisons=[("f", "m")], **CROSSED)
    first, second, gap = (row(result, "ratio", domain=label) for label in ("f / (all)", "m / (all)", "f - m"))
    assert gap.estimate == pytest.approx(first.estimate - second.estimate)
    assert gap.upper < 0
    assert abs(gap.estimate - row(result, "ratio", "hajek", domain="f - m").estimate) < gap.sd
