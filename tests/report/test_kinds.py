"""The page and the terminal for each kind of outcome, and for many strata."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.report.axis import Axis
from ppsbayes.report.fit import population_charts, sample_chart, wording
from ppsbayes.report.fit.page import render_page
from ppsbayes.report.fit.terminal import as_text
from ppsbayes.report.fit.view import View

OUTCOMES = ["sales", "profit", "rooms", "exports"]


def fit(outcomes=OUTCOMES, **options):
    rng = np.random.default_rng(1)
    size = rng.lognormal(0, 0.5, 160)
    data = pd.DataFrame({"pi": 0.08 * size, "region": np.repeat([f"r{h:02}" for h in range(40)], 4), "N": 55})
    data["sales"], data["profit"] = 90 * size * rng.lognormal(0, 0.3, 160), size * rng.standard_cauchy(160)
    data["profit"] -= np.average(data.profit, weights=1 / size)
    data["rooms"], data["exports"] = rng.binomial(4, 0.38, 160), np.where(rng.random(160) < 0.3 * size, "Ja", "Nein")
    data["none"] = 0
    design = {"data": data, "stratum": "region", "quantiles": [0.7], "gini": True}
    return ppsbayes.fit(outcomes, "pi", "N", **design, draws=400, **options)


@pytest.fixture(scope="module")
def results():
    """With no doubts, so that each test can add its own."""
    return doubted(fit()._results, lambda row: [])


def doubted(results, reasons):
    return replace(results, rows=[replace(row, reasons=reasons(row)) for row in results.rows])


def alone(results, outcome):
    posteriors = [posterior for posterior in results.posteriors if posterior.outcome.name == outcome]
    return replace(results, posteriors=posteriors, rows=[row for row in results.rows if row.outcome == outcome])


def words(text):
    return " ".join(text.split())


def with_band(view, lower, middle, upper):
    band = {"pi": [0.03, 0.08, 0.2], "lower": lower, "middle": middle, "upper": upper}
    part = replace(view.posterior.parts[0], band={name: np.array(values, float) for name, values in band.items()})
    return sample_chart.against_size(view, part, "#000")


def test_yes_and_no_lead_with_the_number_and_share_and_have_no_order_statistics(results):
    own = doubted(alone(results, "exports"), lambda row: ["Lumpy."] * (row.quantity == "median"))
    total, share = (own.select("exports", "", "auto", name)[0].estimate for name in ("total", "mean"))
    text, page = words(as_text(own)), render_page(own)
    assert text.startswith(f'The number of units with exports "Ja" is estimated at {total:,.0f} (95% interval')
    assert f"a share of {share:.1%} (" in text
    for left_out in ("median<", "Median", "70% quantile", "Gini", "s distribution", "Lumpy"):
        assert left_out not in page
        assert left_out not in text
    assert all(kept in render_page(alone(results, "sales")) for kept in ("median<", "70% quantile", "s distribution"))
    assert not own.warnings("exports")


def test_the_chance_of_a_yes_is_drawn_with_its_band(results):
    chart = with_band(View(results, "exports"), [0, 0.2, 0.4], [0.1, 0.3, 0.6], [0.2, 0.4, 1])
    assert chart.y.label == 'chance of exports "Ja"'
    assert {"fitted chance", "share among units of like size"} <= set(chart.legend)


def test_gains_and_losses_are_drawn_below_zero_and_have_no_cv(results):
    view, own = View(results, "profit"), alone(results, "profit")
    assert "CV" not in as_text(own) + render_page(own)
    assert f"; sd {view.spread(view.best)})" in words(as_text(own))
    total = population_charts.posteriors(view)[0]
    curve = re.findall(r'<path d="M([\d.]+) [^"]*" fill="none" stroke="#0072b2"', total.svg())
    assert view.best.lower < 0
    assert float(curve[0]) < total._across(view.best.lower)
    chart = with_band(view, [-3, -9, -20], [0, 0, 1], [3, 9, 20])
    assert chart.y.knee > 0
    assert chart.y.low < view.outcome.y.min() < 0
    assert population_charts.distribution(view).x.low < 0


def test_a_band_that_reaches_zero_stays_on_a_log_axis(results):
    chart = with_band(View(results, "sales"), [0, 0, 1], [0, 60, 200], [90, 200, 900])
    heights = re.findall(r"[ML][\d.]+ (-?[\d.]+)", "".join(chart._marks))
    assert chart.y.log
    assert 0 < min(map(float, heights)) <= max(map(float, heights)) < chart.height


@pytest.mark.parametrize(("low", "high", "knee"), [(-5e4, 3e7, 900), (-80, 2, 0.1), (-1e-3, 1e9, 1e-4), (1, 90, 1)])
def test_a_signed_axis_has_a_few_ticks_in_order(low, high, knee):
    axis = Axis.around("x", [low, high], knee=knee)
    places = axis.fraction([value for value, _ in axis.ticks(5)])
    assert 2 <= places.size <= 8
    assert np.diff([0, *places, 1]).min() >= 0
    assert np.diff(places).min() > 0.05


def test_tied_values_get_bars_and_steps(results):
    view = View(results, "rooms")
    charts = {chart.title: chart for chart in population_charts.posteriors(view)}
    assert (charts["Median"].y.label, charts["Total"].y.label) == ("probability", "density")
    assert all(value % 1 == 0 for value, _ in charts["Median"].x.ticks(6))
    corners = np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", population_charts.distribution(view)._marks[0]), float)
    assert np.all(np.abs(np.diff(corners, axis=0)).min(axis=1) < 0.11)
    assert re.search(r"median +[12] +[12] +[12] ", as_text(alone(results, "rooms")))


def test_a_note_says_which_kind_was_seen_or_stated():
    notes = fit(kind={"rooms": "amount"}).notes
    assert '"profit" looks like kind signed: gains and losses. --kind overrules this.' in notes
    assert '"rooms" is taken as amounts of at least 0, as --kind amount says.' in notes
    assert any(note.startswith('"exports" looks like kind binary') and '"Ja" as 1' in note for note in notes)


def test_forty_strata_stay_short_and_their_warnings_are_grouped(results):
    results = doubted(results, lambda row: [f"It is off by {row.stratum[1:]}.5 errors."] * (row.stratum > "r09"))
    noted = [replace(fit, parts=[replace(fit.parts[0], notes=["True of all."])]) for fit in results.posteriors]
    results = replace(results, posteriors=noted)
    text, page = as_text(results), render_page(results)
    assert len(text.splitlines()) < 130
    assert words(text).count('Strata "r10", "r11", "r12" and 27 more. In "r10": It is off by 10.5 errors.') == 4
    assert text.count("of the 40 strata; all are in summary.csv") == 4
    assert text.count("True of all.") == page.count("True of all.") == 1
    assert len(results.warnings("sales")) == 1
    assert page.count("Model log, of 40 strata together") == page.count("<details><summary>The 40 strata") == 4
    assert page.count(">r39<") == 4


def test_what_the_whole_inherits_from_a_stratum_is_said_once(results):
    def reasons(row):
        return {"": ['Stratum "r01": R-hat is 1.2.'], "r01": ["R-hat is 1.2."]}.get(row.stratum, [])

    own = doubted(alone(results, "sales"), lambda row: reasons(row) * (row.quantity == "median"))
    assert words(as_text(own)).count("R-hat") == 1


@pytest.mark.parametrize(
    ("unsound", "offered"), [([], "Hájek's"), (["hajek"], "Thompson's"), (["hajek", "ht"], "GREG's")]
)
def test_an_unreliable_answer_offers_the_most_precise_sound_total(results, unsound, offered):
    own = doubted(alone(results, "sales"), lambda row: ["No."] * (row.method in ("auto", *unsound)))
    own = replace(own, rows=[replace(row, sd={"hajek": 1, "ht": 2}.get(row.method, 3)) for row in own.rows])
    assert offered in wording.answer(View(own, "sales"))


def test_with_no_event_no_design_based_total_is_offered():
    results = fit("none")._results
    results = doubted(results, lambda row: ["No."] if row.method == "auto" else row.reasons)
    assert wording.answer(View(results, "none")).endswith("No design-based estimate is sound either.")
    assert not re.search(r' d="[^"]*(nan|inf)', render_page(results))
