"""Domains, ratios and predictions, shown on a model whose answers are known."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray
from surveys import Shuffled, framed, listed

import ppsbayes
from ppsbayes.drawing import models, predictions
from ppsbayes.methods import model_class
from ppsbayes.parallel.blocks import Workers
from ppsbayes.parallel.ranks import ALONE, Ranks
from ppsbayes.report.fit.page import render_page
from ppsbayes.running.in_memory import fit_outcome
from ppsbayes.running.whole_fit import fit_to_files
from ppsbayes.settings import Settings
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.records import outcome_digest
from ppsbayes.store.stage_files import read_posterior
from ppsbayes.summary.posterior_rows import posterior_rows

FRAME, SAMPLE = listed()
ALL_DRAWS = {"method": "log", "draws": 100, "min_ess": 0, "resamples": 100}


@pytest.fixture(autouse=True)
def shuffled(monkeypatch):
    monkeypatch.setattr(models, "model_class", lambda name: Shuffled if name == "log" else model_class(name))


def with_frame(y="sales", **options):
    return ppsbayes.fit(y, **framed(FRAME, SAMPLE) | ALL_DRAWS | options)


def without_frame(y="sales", data=SAMPLE, **options):
    design = {"pi": "pi", "population_size": "N", "stratum": "band", "domain": "area"}
    return ppsbayes.fit(y, data=data, **design | ALL_DRAWS | options)


def rows(fitted, outcome="sales", method="log"):
    own = fitted.summary.query("outcome == @outcome and method == @method and stratum == ''")
    return own.set_index(["domain", "quantity"]).sort_index()


@pytest.mark.parametrize("fit", [with_frame, without_frame])
def test_a_domains_draws_and_rows_are_those_of_the_populations(fit):
    fitted = fit(thresholds=[30])
    y, labels, table = fitted.populations(), fitted.population_domains(), rows(fitted)
    for label in ("007", "=east", "west"):
        members = [own[inside] for own, inside in zip(y, labels == label, strict=True)]
        expected = np.array([[m.sum(), m.mean(), np.median(m), np.mean(m > 30), m.size] for m in members])
        draws = fitted.draws(domain=label)
        assert list(draws) == ["total", "mean", "median", "share_above_30", "units"]
        np.testing.assert_allclose(draws, expected)
        found = table.loc[label].loc[list(draws), ["lower", "estimate", "upper"]]
        np.testing.assert_allclose(found, np.sort(expected.T)[:, [2, 49, 97]])
    every = sum(fitted.draws(domain=label)[["total", "units"]] for label in np.unique(labels))
    np.testing.assert_allclose(every.total, fitted.draws().total)
    assert set(every.units) == {len(FRAME)}
    assert list(fitted.summary)[-7:-5] == ["reason", "domain"]
    assert set(fitted.summary.query("domain != ''").stratum) == {""}
    assert set(fitted.summary.query("domain != ''").method) == {"log", "ht", "hajek", "greg"}


def test_a_domain_with_no_sampled_unit_is_answered_and_says_so():
    fitted = with_frame()
    table = rows(fitted)
    assert set(table.index[table.reason.str.contains("wholly predicted")]) == {
        ("far", name) for name in ("total", "mean", "median")
    }
    assert table.estimate["far", "total"] > 0
    assert table.loc["far", "units"][["estimate", "sd", "reliable"]].tolist() == [sum(FRAME.area == "far"), 0, True]
    assert any('domain "far"' in warning for warning in fitted.warnings)


@pytest.mark.parametrize(
    ("chance", "open_ended", "more"), [(0.5, False, True), (0.01, False, False), (0.5, True, False)]
)
def test_a_domain_that_may_be_empty_is_described_where_it_has_units(monkeypatch, chance, open_ended, more):
    monkeypatch.setattr(Shuffled, "last_chance", chance)
    outcome = without_frame()._results.posteriors[0].outcome
    domains = replace(outcome.domains, labels=("007", "=east", "west", "rare"), open_ended=open_ended)
    posterior = fit_outcome(replace(outcome, domains=domains), "log", Settings())[0]
    found = {row.quantity: row for row in posterior_rows(posterior, 0.95) if row.domain == "rare"}
    assert set(found) == {"total", "units", *["mean", "median"] * more}
    assert found["total"].lower == found["units"].lower == 0
    if more:
        totals, units = (posterior.parts[0].by_domain[name][:, -1] for name in ("total", "units"))
        assert found["mean"].ess == np.count_nonzero(units) < 700
        assert found["mean"].posterior_mean == pytest.approx(np.mean(totals[units > 0] / units[units > 0]))


def test_a_doubt_about_the_overall_total_counts_against_domains_and_ratios(monkeypatch):
    given = {"y": ["sales", "staff"], "ratios": [("sales", "staff")]}
    assert rows(with_frame(**given), "sales/staff").reliable[["", "west"]].all()
    monkeypatch.setattr(Shuffled, "factors", {"staff": 5.0})
    fitted = with_frame(**given)
    assert "standard errors" in rows(fitted, "staff").reason["west", "median"]
    reason = rows(fitted, "sales/staff").reason["west", "ratio"]
    assert 'Of "staff": The total is' in reason
    assert "standard errors from the nearest direct one" in reason
    assert any('for the ratio "sales/staff"' in warning for warning in fitted.warnings)


def test_a_ratio_divides_draws_of_the_same_index():
    fitted = without_frame(["sales", "staff"], ratios=[("sales", "staff")])
    for domain in (None, "west"):
        expected = fitted.draws("sales", domain=domain).total / fitted.draws("staff", domain=domain).total
        np.testing.assert_array_equal(fitted.draws("sales/staff", domain=domain).ratio, expected)
        found = rows(fitted, "sales/staff").loc[domain or "", "ratio"][["lower", "estimate", "upper"]]
        assert found.tolist() == np.sort(expected)[[2, 49, 97]].tolist()
    ratios = fitted.summary.query("quantity == 'ratio'")
    assert ratios.iloc[0][["method", "stratum", "domain"]].tolist() == ["log", "", ""]
    places = {("", ""), ("large", ""), ("small", ""), ("", "007"), ("", "=east"), ("", "west")}
    for method in ("log", "ht", "hajek", "greg"):
        assert set(map(tuple, ratios[ratios.method == method][["stratum", "domain"]].to_numpy())) == places


@pytest.mark.parametrize("below", [0.0, np.resize([1.0, -1.0], len(SAMPLE)) * SAMPLE.pi])
def test_a_ratio_whose_denominator_may_be_zero_is_unreliable(below):
    fitted = without_frame(["sales", "net"], SAMPLE.assign(net=below), ratios=[("sales", "net")])
    overall = fitted.summary.query("quantity == 'ratio' and stratum == '' and domain == ''").set_index("method")
    assert 'The total of "net" may be 0' in overall.reason["log"]
    assert not overall.reliable[["log", "ht"]].any()
    assert "sales to net" in repr(fitted)


def test_an_outcome_named_like_a_ratio_is_kept_apart_from_it():
    data = SAMPLE.assign(**{"sales/staff": SAMPLE.sales / 7})
    fitted = without_frame(["sales", "staff", "sales/staff"], data, ratios=[("sales", "staff")])
    assert "total" in fitted.draws("sales/staff")
    assert list(fitted.draws(("sales", "staff"))) == ["ratio"]
    assert "ratio" not in {row.quantity for row in fitted._results.select("sales/staff")}
    assert not fitted.summary.duplicated(["outcome", "stratum", "domain", "method", "quantity"]).any()


def test_a_ratio_that_cannot_be_formed_leaves_a_note():
    given = {"y": ["sales", "staff"], "ratios": [("sales", "staff")]}
    first, second = (without_frame(**given, seed=seed)._results.posteriors for seed in (1, 2))
    for posteriors, why in (([first[0]], '"staff" is needed too'), ([first[0], second[1]], "same seed")):
        results = summarize(posteriors, 0.95)
        assert not results.fitted_totals(("sales", "staff"))
        assert any('ratio "sales/staff"' in note and why in note for note in results.notes("sales"))


def test_predictions_are_each_units_mean_and_tails(monkeypatch):
    monkeypatch.setattr(Shuffled, "population_rows", 7)
    fitted = with_frame(level=0.8)
    found, units = fitted.predictions().set_index("id"), pd.DataFrame(fitted.populations(), columns=fitted.ids())
    assert set(found.index) == set(FRAME.id) - set(SAMPLE.id)
    np.testing.assert_array_equal(fitted.populations()[0, pd.isna(fitted.ids())], SAMPLE.sales)
    np.testing.assert_allclose(found.estimate, units[found.index].mean())
    np.testing.assert_array_equal(found[["lower", "upper"]].T, np.sort(units[found.index], axis=0)[[9, 90]])
    np.testing.assert_array_equal(
        found[["stratum", "domain"]], FRAME.set_index("id").loc[found.index, ["band", "area"]]
    )
    monkeypatch.setattr(predictions, "_TAIL_VALUES", 1)
    monkeypatch.setattr(predictions, "_LEAST_TAIL", 4)
    limits = fitted.predictions()[["lower", "upper"]].T
    np.testing.assert_array_equal(limits, np.sort(units[found.index][:40], axis=0)[[3, 36]])


def test_what_a_fit_lacks_is_refused_by_name(monkeypatch):
    fitted = without_frame()
    for call, message in (
        (fitted.predictions, "need a frame"),
        (fitted.ids, "with a frame"),
        (lambda: fitted.draws(domain="wets"), 'Did you mean "west"'),
        (lambda: fitted.draws(("sales", "staff")), "ratios are: none"),
        (lambda: without_frame(domain=None).population_domains(), "no domains"),
    ):
        with pytest.raises(ppsbayes.InputError, match=message):
            call()
    monkeypatch.delattr(Shuffled, "draw")  # so that it cannot even be built
    with pytest.raises(ppsbayes.InputError, match="need a frame"):
        without_frame(predictions=True)


def test_files_hold_domains_frames_ratios_and_predictions(tmp_path):
    fitted = with_frame(["sales", "staff"], ratios=[("sales", "staff")], covariates=["age", "sector"], predictions=True)
    made = fitted._results.posteriors
    fit_to_files([posterior.outcome for posterior in made], ["log"], made[0].settings, tmp_path, ALONE, list)
    read = [read_posterior(tmp_path / posterior.outcome.name / "log/posterior.h5") for posterior in made]
    assert [outcome_digest(posterior.outcome) for posterior in read] == [outcome_digest(p.outcome) for p in made]
    pd.testing.assert_frame_equal(pd.DataFrame(summarize(read, 0.95).records()), fitted.summary, check_exact=True)
    np.testing.assert_array_equal(read[0].predictions["upper"], fitted.predictions().upper)
    assert any("level 0.95" in note for note in summarize(read, 0.9).notes("sales"))
    with xarray.open_datatree(tmp_path / "sales/log/posterior.h5", engine="h5netcdf") as tree:
        np.testing.assert_array_equal(
            tree.posterior.domain_total.sel(domain="007")[0], fitted.draws(domain="007").total
        )
    fitted.save(tmp_path)
    written = pd.read_csv(tmp_path / "predictions.csv", dtype={"id": str}).query("outcome == 'sales'")
    assert list(written.id) == list(fitted.predictions().id)
    assert set(written.domain) == {"007", "'=east", "west", "far"}


def test_the_digest_follows_everything_that_an_outcome_holds():
    outcome = with_frame(covariates=["age"])._results.posteriors[0].outcome
    frame, domains, (age,) = outcome.frame, outcome.domains, outcome.frame.covariates
    first = outcome.strata[0]
    changes = [
        {},
        {"audit": True},
        {"ratios": (("sales", "staff"),)},
        {"strata": (replace(first, hits=np.ones(first.y.size)), *outcome.strata[1:])},
        {"domains": replace(domains, observed=domains.observed[::-1])},
        {"frame": replace(frame, ids=frame.ids[::-1])},
        {"frame": replace(frame, covariates=(replace(age, unsampled=age.unsampled + 1),))},
    ]
    assert len({outcome_digest(replace(outcome, **change)) for change in changes}) == len(changes)


def test_the_level_is_part_of_resampling_only_with_predictions():
    assert "level" not in Settings().for_stage("resample")
    assert Settings(predictions=True, level=0.8).for_stage("resample")["level"] == 0.8


def test_predictions_do_not_depend_on_the_order_in_which_ranks_finish(monkeypatch):
    class Backwards(Ranks):
        def scatter(self, tasks, compute):
            return super().scatter(tasks[::-1], compute)

    monkeypatch.setattr(Shuffled, "population_rows", 7)
    fitted, ranks = with_frame(), Backwards()
    ranks.size = 3
    found = predictions.predict(fitted._parts(fitted._posterior("sales", "log"))[0], 0.95, Workers(ranks))
    pd.testing.assert_frame_equal(pd.DataFrame(found), fitted.predictions()[list(found)], check_exact=True)


def test_the_pages_give_few_domains_in_full_and_point_to_many():
    few = with_frame(["sales", "staff"], ratios=[("sales", "staff")])
    text, page = repr(few), render_page(few._results)
    assert re.search(r"^  007 +[\d,]+ ", text, re.MULTILINE)
    assert re.search(r"^  far .* !!\* +n/a$", text, re.MULTILINE)
    assert "Ratio in each domain" in text
    assert (page.count("Total by domain"), page.count("Ratio by domain")) == (4, 2)  # a caption and a label apiece
    frame = FRAME.assign(area=[f"<b>{unit % 110}" for unit in range(300)])
    many = ppsbayes.fit("sales", **framed(frame, SAMPLE) | ALL_DRAWS)
    text, page = repr(many), render_page(many._results)
    assert "Largest totals of the 110 domains; all are in summary.csv" in text
    assert len(re.findall(r"^  <b>", text, re.MULTILINE)) == 5
    assert max(map(len, text.splitlines())) <= 80
    assert "<b>" not in page
    assert len(re.findall(r">&lt;b&gt;\d+</text>", page)) == 100
    assert len(re.findall(r">&lt;b&gt;\d+</td>", page)) == 110
