"""The comparators' rows for weighted designs: which are doubted, and what happens where R has no answer."""

import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ppsbayes.errors import InputError
from ppsbayes.methods.design_based import DESIGN_METHODS, design_effect
from ppsbayes.methods.design_based.by_weighting import tables
from ppsbayes.numerics import memo
from ppsbayes.settings import Settings
from ppsbayes.stages.summarize import fit_ignorable
from ppsbayes.summary.comparators import design_ratio_rows, design_rows
from ppsbayes.summary.design_doubts import mismatch_reasons
from ppsbayes.survey.from_arrays import survey_from_arrays

SETTINGS = Settings()
CLUSTERED = {"cluster": "psu", "stratum": "stratum", "final_weight": "w"}
every_method = pytest.mark.parametrize("method", DESIGN_METHODS)


def sample(clusters=12, rows=10, seed=1):
    rng = np.random.default_rng(seed)
    psu = np.repeat(np.arange(clusters), rows)
    return pd.DataFrame(
        {
            "psu": psu,
            "stratum": psu // 4,
            "w": rng.uniform(10, 30, psu.size),
            "area": rng.choice(["country", "town"], psu.size),
            "y": rng.lognormal(3, 0.5, psu.size),
            "x": rng.lognormal(2, 0.5, psu.size),
        }
    )


def outcome_of(data, y="y", **arguments):
    return survey_from_arrays(y, data=data, missing="at-random", **arguments).outcomes_checked()[y]


def rows_of(outcome, method):
    return {(row.domain, row.quantity): row for row in design_rows(outcome, method, SETTINGS, 0.95)}


def jackknife(data):
    count = data.psu.nunique()
    factors = (data.psu.to_numpy()[:, None] != np.arange(count)) * count / (count - 1)
    return {"final_weight": "w", "replicate_weights": factors, "replicate_method": "jackknife"}


@every_method
def test_there_are_rows_for_the_whole_and_each_domain_with_a_respondent(method):
    data = sample()
    data.loc[::9, ["area", "y"]] = ["silent", np.nan]
    outcome = outcome_of(data, domain="area", **CLUSTERED)
    rows = design_rows(outcome, method, SETTINGS, 0.95)
    assert [(row.stratum, row.domain, row.quantity) for row in rows] == [
        ("", domain, quantity)
        for domain in ("", "country", "town")
        for quantity in ("total", "mean", "median", "units")
    ]
    assert rows[3].estimate == pytest.approx(data.w.sum())
    for row in rows:
        leaves_some_out = method == "ht" and row.quantity == "total"
        assert row.reliable != leaves_some_out
        assert any("who answered" in reason and "greg" in reason for reason in row.reasons) == leaves_some_out
    assert fit_ignorable(outcome, SETTINGS) is None


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="not a design-based method"):
        rows_of(outcome_of(sample(), **CLUSTERED), "ratio")


@pytest.mark.parametrize("arguments", [CLUSTERED, {"weight": "w", "population_size": 2400}])
def test_cautions_count_against_every_row_of_any_design(arguments):
    outcome = replace(outcome_of(sample(), domain="area", **arguments), cautions=("Beware.",))
    assert mismatch_reasons(outcome) == ["Beware."]
    rows = design_rows(outcome, "hajek", SETTINGS, 0.95) + design_ratio_rows(outcome, outcome, "hajek", 0.95)
    assert all(row.reasons[0] == "Beware." for row in rows)


def test_a_domain_whose_answers_lie_in_under_three_clusters_is_doubted():
    data = sample()
    data["area"] = data.psu.map({0: "one", 1: "two", 5: "two", 2: "three", 6: "three", 8: "three"}).fillna("rest")
    data.loc[data.index[data.psu == 9][:2], ["area", "y"]] = ["two", np.nan]
    y, x = (outcome_of(data, name, domain="area", **CLUSTERED) for name in "yx")
    words = {"one": "in one cluster", "two": "in 2 clusters"}
    for row in design_rows(y, "greg", SETTINGS, 0.95) + design_ratio_rows(y, x, "greg", 0.95):
        assert [words[row.domain] in reason for reason in row.reasons] == ([True] if row.domain in words else [])


def test_a_certain_cluster_counts_by_its_rows():
    data = sample()
    data["pi_psu"] = np.where(data.psu == 0, 1.0, 0.2)
    data["area"] = data.psu.map({0: "capital", 1: "village"}).fillna("rest")
    rows = rows_of(outcome_of(data, domain="area", cluster_pi="pi_psu", **CLUSTERED), "hajek")
    assert rows["capital", "mean"].reliable
    assert not rows["village", "mean"].reliable


@every_method
def test_no_variance_is_doubted_unless_a_margin_fixes_the_row(method):
    data = sample().assign(town=lambda rows: 1.0 * (rows.area == "town"), none=0.0)
    known = {"margins": {"area": {"country": 1500, "town": 1000}}, "domain": "area"}
    rows = rows_of(outcome_of(data, "town", **known, **CLUSTERED), method)
    assert rows["", "mean"].estimate == pytest.approx(0.4)
    assert rows["", "mean"].sd < 1e-12
    assert (rows["town", "units"].estimate, rows["town", "units"].sd) == (1000, 0)
    assert all(row.reliable for row in rows.values())

    for row in rows_of(outcome_of(data, "none", **known, **CLUSTERED), method).values():
        assert row.reliable == (row.quantity == "units")
        assert row.reliable or "no variation" in row.reasons[0]


def test_a_constant_has_no_design_effect():
    assert np.isnan(design_effect(outcome_of(sample().assign(y=0.1), **CLUSTERED)))


@pytest.mark.parametrize("replicated", [False, True])
def test_greg_is_right_when_response_differs_by_domain(replicated):
    """With one value in each domain, any error is the bias of nonresponse."""
    data = sample()
    data["y"] = np.where(data.area == "town", 50.0, 10.0)
    data["asked"] = data.y.mask((data.area == "town") & (data.index % 3 > 0))
    design = jackknife(data) | {"stratum": "stratum"} if replicated else CLUSTERED
    complete = rows_of(outcome_of(data, domain="area", **design), "ht")
    asked = outcome_of(data, "asked", domain="area", **design)
    greg = rows_of(asked, "greg")
    for key in [("", "total"), ("", "mean"), ("town", "total"), ("country", "total")]:
        assert (greg[key].estimate, greg[key].sd) == pytest.approx((complete[key].estimate, complete[key].sd))
    assert rows_of(asked, "hajek")["", "mean"].estimate < 0.8 * complete["", "mean"].estimate


def test_greg_meets_the_domains_when_a_stratum_has_no_respondent():
    data = sample()
    data["y"] = np.where(data.area == "town", 50.0, 10.0)
    data["asked"] = data.y.mask(data.stratum == 1)
    rows = rows_of(outcome_of(data, "asked", domain="area", **CLUSTERED), "greg")
    assert rows["town", "total"].estimate == pytest.approx(50 * data.w[data.area == "town"].sum())


def test_greg_rakes_by_domain_alone_when_the_strata_cannot_be_met_too():
    data = sample()
    data["asked"] = data.y.where((data.area == "town") == (data.stratum == 0))
    by_domain = outcome_of(data, "asked", domain="area", **CLUSTERED)
    greg = rows_of(by_domain, "greg")
    hajek = rows_of(by_domain, "hajek")
    assert greg["", "total"].estimate == pytest.approx(
        hajek["town", "total"].estimate + hajek["country", "total"].estimate
    )
    assert greg["town", "mean"].sd == pytest.approx(hajek["town", "mean"].sd)


def test_a_replicate_that_empties_a_level_still_counts_for_the_other_domains():
    data = sample()
    data["area"] = np.where(data.psu == 0, "island", "mainland")
    sized = outcome_of(data, domain="area", domain_size={"island": 200, "mainland": 2200}, **jackknife(data))
    rows = rows_of(sized, "hajek")
    unsized = rows_of(outcome_of(data, domain="area", **jackknife(data)), "hajek")
    assert rows["", "total"].sd == pytest.approx(2200 * unsized["mainland", "mean"].sd)
    assert not rows["island", "mean"].reliable


def test_a_ratio_whose_denominator_vanishes_in_a_replicate_has_no_interval():
    data = sample()
    data["x"] *= data.psu == 0
    y, x = (outcome_of(data, name, **jackknife(data)) for name in "yx")
    (row,) = design_ratio_rows(y, x, "ht", 0.95)
    assert row.estimate == pytest.approx((data.w @ data.y) / (data.w @ data.x))
    assert np.isnan(row.sd)
    assert not row.reliable


def test_methods_that_coincide_are_computed_once_and_forgotten_with_their_outcome(monkeypatch):
    plans = []  # as text: a plan is a record too, and its digest would live as long as this list
    compute = tables._table
    monkeypatch.setattr(tables, "_table", lambda *given: plans.append(repr(given[1])) or compute(*given))
    gc.collect()
    kept = len(memo._KEPT)
    outcome = outcome_of(sample(), domain="area", **CLUSTERED)
    for method in DESIGN_METHODS:
        rows_of(outcome, method)
    assert len(plans) == 1
    del outcome
    gc.collect()
    assert len(memo._KEPT) == kept


def test_memory_does_not_grow_as_rows_times_domains():
    data = sample(clusters=200, rows=100)
    data["part"] = np.random.default_rng(2).integers(1000, size=len(data))
    data.loc[::7, "y"] = np.nan
    outcome = outcome_of(data, domain="part", margins={"area": {"country": 2e5, "town": 2e5}}, **CLUSTERED)
    tracemalloc.start()
    rows_of(outcome, "greg")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * len(data) * 1000 * 8
