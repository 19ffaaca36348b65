"""The comparators by domain, of ratios, with covariates and with replacement; and an audit's figures."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ppsbayes.methods.design_based import (
    DESIGN_METHODS,
    book_total,
    design_table,
    design_totals,
    domain_table,
    ratio_table,
    stringer_bound,
)
from ppsbayes.methods.design_based.estimates import weigh
from ppsbayes.quantities import Quantities
from ppsbayes.survey.domains import Domains
from ppsbayes.survey.from_arrays import survey_from_arrays

REFERENCE = Path(__file__).parents[1] / "reference" / "survey"
FRAME = pd.read_csv(REFERENCE / "domain-frame.csv")
QUANTITIES, LEVEL = Quantities(thresholds=(35.0,)), 0.9
every_method = pytest.mark.parametrize("method", DESIGN_METHODS)


def outcomes(case="once", frame=FRAME, covariates=("age", "owner"), stratum="stratum", domain="domain"):
    numbers, sample = {"size": "size", "hits": "hits" if case == "hits" else None}, frame[frame[case] > 0]
    given = {"frame": frame, "id": "id", "domain": domain, "covariates": covariates, "ratios": [("y", "x")]}
    return survey_from_arrays("y", data=sample, stratum=stratum, **numbers, **given).outcomes_checked()


def greg(**given):
    total = design_table(outcomes(**given)["y"], "greg", QUANTITIES, LEVEL)[""][0]
    return total.estimate, total.sd


@every_method
@pytest.mark.parametrize("case", ["once", "hits"])
def test_domains_and_ratios_agree_with_r_survey(case, method):
    y, x = outcomes(case).values()
    table = domain_table(y, method, QUANTITIES, LEVEL) | {"": design_table(y, method, QUANTITIES, LEVEL)[""]}
    found = {(label, row.quantity): row for label, rows in table.items() for row in rows}
    found |= {(label, "ratio"): row for label, row in ratio_table(y, x, method, LEVEL).items()}
    expected = pd.read_csv(REFERENCE / "domain-estimates.csv").fillna({"domain": ""})
    expected = expected[(expected.case == case) & (expected.method == method)]
    rows = [found[key] for key in zip(expected.domain, expected.quantity, strict=True)]
    assert len(rows) == 20
    np.testing.assert_allclose([(row.estimate, row.sd) for row in rows], expected[["estimate", "sd"]], rtol=1e-9)


@every_method
def test_strata_are_domains_like_any_other(method):
    y = outcomes(domain="stratum")["y"]
    by_stratum, by_domain = design_table(y, method, QUANTITIES, LEVEL), domain_table(y, method, QUANTITIES, LEVEL)
    for label in "ab":
        assert by_stratum[label][0].estimate == pytest.approx(by_domain[label][0].estimate)
        assert by_stratum[label][0].sd == pytest.approx(by_domain[label][0].sd)


def test_a_covariate_that_repeats_another_changes_nothing():
    frame = FRAME.assign(months=12 * FRAME.age + 1e9, twice=2 * FRAME["size"], firm=FRAME.owner == "firm")
    again = greg(frame=frame, covariates=["months", "age", "twice", "owner", "firm", "stratum"])
    np.testing.assert_allclose(again, greg(), rtol=1e-6)
    assert greg()[1] < 0.95 * greg(covariates=None)[1]


def test_more_columns_than_units_leave_a_variance():
    rng = np.random.default_rng(1)
    noise = {f"x{k}": rng.choice(list("abcdefgh"), len(FRAME)) for k in range(30)}
    estimate, sd = greg(frame=FRAME.assign(**noise), covariates=list(noise))
    assert 0.5 < sd / greg(covariates=None)[1] < 2
    assert abs(estimate - FRAME.y.sum()) < 4 * sd


def test_a_covariate_that_the_sample_cannot_see_is_not_used():
    hidden = np.where(FRAME.once > 0, 1e-4 * FRAME.age, FRAME.age)
    assert greg(frame=FRAME.assign(hidden=hidden), covariates=["hidden"]) == greg(covariates=None)


def test_weights_calibrated_over_all_strata_meet_the_covariates_too():
    y = outcomes()["y"]
    units, age = weigh(y, "greg", together=True), y.frame.covariates[0]
    assert units.weights @ age.observed[y.drawn] == pytest.approx(FRAME.age[2:].sum())
    assert design_totals(y, LEVEL)["greg"].estimate == pytest.approx(units.weights @ y.y + FRAME.y[:2].sum())


@every_method
def test_a_domain_with_no_sampled_unit_has_no_row_and_a_total_of_zero_no_ratio(method):
    frame = FRAME.assign(domain=FRAME.domain.where(FRAME.once > 0, "far"), x=FRAME.x.where(FRAME.domain != "east", 0))
    y, x = outcomes(frame=frame).values()
    assert list(domain_table(y, method, QUANTITIES, LEVEL)) == ["east", "north", "west"]
    ratios = ratio_table(y, x, method, LEVEL)
    assert [label for label, row in ratios.items() if np.isfinite([row.estimate, row.sd]).all()] == [
        "",
        "north",
        "west",
    ]


def test_a_census_is_exact():
    y, x = outcomes(frame=FRAME.assign(once=1)).values()
    east = FRAME[FRAME.domain == "east"]
    rows = [*domain_table(y, "greg", QUANTITIES, LEVEL)["east"], ratio_table(y, x, "greg", LEVEL)["east"]]
    truth = [east.y.sum(), east.y.mean(), east.y.median(), np.mean(east.y > 35), len(east), east.y.sum() / east.x.sum()]
    np.testing.assert_allclose([(row.lower, row.upper) for row in rows], np.transpose([truth, truth]))


def test_domains_in_several_blocks_give_the_same(monkeypatch):
    y = outcomes()["y"]
    y = replace(y, domains=Domains(tuple("abcdefg"), np.arange(y.observed_y.size) % 7))
    whole = domain_table(y, "greg", QUANTITIES, LEVEL)
    monkeypatch.setattr("ppsbayes.methods.design_based.weights._BLOCK_VALUES", 100)
    for label, rows in domain_table(y, "greg", QUANTITIES, LEVEL).items():
        np.testing.assert_allclose([row.sd for row in rows], [row.sd for row in whole[label]])


def audit(audited, book, missing="refuse", hits=None):
    totals, numbers = {"population_size": 500, "size_total": 100_000}, {"size": book, "hits": hits}
    return survey_from_arrays(audited, missing=missing, audit=True, **numbers, **totals).outcomes_checked()["y"]


def test_stringer_with_no_error_is_the_binomial_limit():
    book = np.linspace(100, 900, 20)
    found = audit(book, book)
    assert book_total(found) == pytest.approx(100_000)
    assert stringer_bound(found, 0.95) == pytest.approx(100_000 * (1 - 0.05 ** (1 / 20)))


def test_stringer_ranks_taints_ignores_understatements_and_adds_certain_accounts():
    book = np.array([30_000, *np.linspace(100, 900, 20)])
    found = audit(book * [0.9, 0.75, -0.2, 1.3, *[1] * 17], book)
    p0, p1, p2 = (stats.beta.ppf(0.9, errors + 1, 20 - errors) for errors in range(3))
    assert stringer_bound(found, 0.9) == pytest.approx(3000 + 70_000 * (p0 + 1.2 * (p1 - p0) + 0.25 * (p2 - p1)))
    assert (book_total(found), found.kind.name, found.kind.step) == (pytest.approx(100_000), "signed", 0)


def test_stringer_counts_each_hit_and_only_the_accounts_audited():
    book = np.array([30_000.0, 500, 400, 300, 200])
    found = audit(book * [0.5, 1, 1, 1, np.nan], book, "at-random", hits=[2, 1, 1, 1, 1])
    p0, p2 = stats.beta.ppf(0.95, 1, 5), stats.beta.ppf(0.95, 3, 3)
    assert stringer_bound(found, 0.95) == pytest.approx(100_000 * (p0 + 0.5 * (p2 - p0)))
    np.testing.assert_allclose(found.pi * found.strata[0].size_scale, book[:4])
