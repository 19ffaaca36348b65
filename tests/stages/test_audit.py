"""An audit's rows and pages; weights that do not fit N; and samples drawn with replacement."""

import numpy as np
import pandas as pd
import pytest
from surveys import Shuffled, framed, listed

import ppsbayes
from ppsbayes.drawing import models
from ppsbayes.methods import model_class
from ppsbayes.report.fit.page import render_page
from ppsbayes.store.stage_files import read_posterior

FRAME, SAMPLE = listed()
ALL_DRAWS = {"method": "log", "draws": 100, "min_ess": 0, "resamples": 100}
TAINTS = np.array([0.5, 0, -0.1, 1.0, *[0] * 20, 0.2, *[0] * 15])


@pytest.fixture(autouse=True)
def shuffled(monkeypatch):
    monkeypatch.setattr(models, "model_class", lambda name: Shuffled if name == "log" else model_class(name))


def audit(taints=TAINTS, frame=FRAME, sample=SAMPLE, **options):
    sample = sample.assign(sales=sample["size"] * (1 - taints))
    return ppsbayes.fit("sales", audit=True, **framed(frame, sample) | ALL_DRAWS | options)


def rows(fitted, quantity):
    return fitted.summary[fitted.summary.quantity == quantity].set_index(["method", "stratum", "domain"]).sort_index()


def words(text):
    return " ".join(text.split())


def test_the_misstatement_is_the_book_total_less_the_audited_one():
    fitted = audit(level=0.9)
    totals, found = rows(fitted, "total"), rows(fitted, "misstatement")
    books = {("", ""): FRAME["size"].sum(), ("small", ""): FRAME["size"][FRAME.band == "small"].sum()}
    keys = [(method, *place) for method in ("log", "ht", "hajek", "greg") for place in books]
    books["", "west"] = FRAME["size"][FRAME.area == "west"].sum()
    for key in [*keys, ("log", "", "west")]:
        expected = books[key[1:]] - totals.loc[key][["estimate", "upper", "lower"]]
        np.testing.assert_allclose(found.loc[key][["estimate", "lower", "upper"]].astype(float), expected.astype(float))
    assert found.estimate["ht", "", "west"] == pytest.approx(
        np.sum((SAMPLE["size"] * TAINTS / SAMPLE.pi)[SAMPLE.area == "west"])
    )
    bounds = rows(fitted, "misstatement_bound")
    for domain in (None, "west"):
        assert bounds.upper["log", "", domain or ""] == np.sort(fitted.draws(domain=domain).misstatement)[90]
    assert bounds.estimate["log", "", ""] < found.upper["log", "", ""]


def test_with_no_error_stringers_bound_is_basic_precision_and_no_width_is_unreliable():
    fitted = audit(0.0)
    interval = FRAME.groupby("band")["size"].sum().max() / 20
    bound = rows(fitted, "misstatement_bound").loc["stringer", "", ""]
    assert (bound.estimate, bound.reliable) == (pytest.approx(40 * interval * (1 - 0.05 ** (1 / 40))), True)
    for key in (("ht", "", ""), ("greg", "small", ""), ("ht", "", "west")):
        row = rows(fitted, "misstatement").loc[key]
        assert (row.estimate, row.upper, row.reliable) == (0, 0, False)
        assert "shows no error" in row.reason
    assert "Taints" in render_page(fitted._results)


def test_a_domain_has_no_misstatement_where_its_book_total_is_not_known():
    giants = SAMPLE.iloc[:2].assign(id=["g1", "g2"], size=[50.0, 70.0], area=["007", "west"])
    frame, sample = pd.concat([FRAME, giants[list(FRAME)]]), pd.concat([SAMPLE, giants])
    assert set(rows(audit(0.1, frame, sample), "misstatement").loc["log", ""].index) == {"", "=east", "far"}


def test_an_audit_is_reported_in_an_auditors_words():
    fitted = audit()
    text, page = words(repr(fitted)), render_page(fitted._results)
    assert text.startswith("The most likely misstatement is")
    assert "Overstatements among them 3 Largest taint of an overstatement 100.0% Understatements among them 1" in text
    shown = float(text.split("Stringer's bound is ")[1].split(". ")[0])
    assert 0 <= shown - rows(fitted, "misstatement_bound").estimate["stringer", "", ""] < 0.01 * shown
    for phrase in ("upper misstatement limit", "tolerable misstatement", "Sampling interval", "examined in full"):
        assert phrase in text
        assert phrase in page
    assert "Taints of the accounts" in page
    assert "raw sample" not in page


def test_weights_that_do_not_fit_flag_every_row_and_nothing_is_offered_instead():
    given = {"pi": "pi", "population_size": "N", "stratum": "band", "domain": "area", "ratios": [("sales", "staff")]}
    sound, wrong = (
        ppsbayes.fit(["sales", "staff"], data=SAMPLE.assign(pi=SAMPLE.pi / factor), **given, **ALL_DRAWS)
        for factor in (1, 3)
    )
    assert not sound.summary.reason.str.contains("weights sum").any()
    assert (wrong.summary.reason.str.count("The weights sum to") == 1).all()
    assert set(wrong.summary.method) == {"log", "ht", "hajek", "greg", "ignorable"}
    assert not wrong.summary.reason.str.contains("refer").any()
    assert "most precise" not in words(repr(wrong))


def test_with_replacement_ht_is_hansen_hurwitz_and_draws_are_counted(tmp_path):
    data = SAMPLE.assign(hits=[2, 3, *[1] * 38], pi=43 * SAMPLE["size"] / FRAME["size"].sum())
    fitted = ppsbayes.fit("sales", "pi", 300, data=data, hits="hits", **ALL_DRAWS)
    fitted.save(tmp_path)
    for shown in (words(repr(fitted)), (tmp_path / "report.html").read_text()):
        assert "40 of 300 distinct units sampled by 43 draws with replacement" in shown
        assert "ht (Hansen-Hurwitz)" in shown
        assert "Horvitz" not in shown
    np.testing.assert_array_equal(read_posterior(tmp_path / "sales/log/posterior.h5").outcome.hits, data.hits)
