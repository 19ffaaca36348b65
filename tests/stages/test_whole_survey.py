"""What the stages do with a model of the whole survey, shown on a model whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from surveys import DESIGN, OUTCOMES, stratified

import ppsbayes
from ppsbayes.drawing import models
from ppsbayes.methods import model_class
from ppsbayes.methods.choice import parts_of
from ppsbayes.methods.model import Model
from ppsbayes.methods.traits import Traits
from ppsbayes.parallel.blocks import Workers
from ppsbayes.parallel.ranks import ALONE
from ppsbayes.populations.rows import WeightedRows
from ppsbayes.running.whole_fit import fit_to_files
from ppsbayes.settings import Settings
from ppsbayes.stages import resample
from ppsbayes.stages.summarize import summarize
from ppsbayes.stages.weights import weighted_part
from ppsbayes.store.stage_files import read_posterior

DATA = stratified()
LABELS = sorted(set(DATA.region))


class Dice(Model):
    """An unsampled unit is a throw of a die, plus ten times its open stratum's number."""

    traits = Traits(independent=True, keeps_ties=True)
    built = 0

    def __init__(self, outcome, settings):
        super().__init__(outcome, settings)
        Dice.built += 1
        self.offsets = 10 * np.arange(len(outcome.open_strata))

    def draw(self, state, count, rng):
        return state, {"seed": rng.integers(2**63, size=count, dtype=np.uint64), "none": np.empty((count, 0, 2))}

    def populations(self, draws, rng):
        counts = [sample.unsampled_count for sample in self.outcome.open_strata]
        strata = np.repeat(np.arange(len(counts)), counts)
        throws = np.array([np.random.default_rng(seed).integers(1, 7, strata.size) for seed in draws["seed"]], float)
        return WeightedRows.of(self.offsets[strata] + throws, strata=strata)

    def parameters(self, draws):
        return {
            "superpopulation_mean": np.tile(self.offsets + 3.5, (len(draws["seed"]), 1)),
            "odd": 1.0 * (draws["seed"] % 2),
        }

    def cautions(self, draws, weights):
        return ["Lumpy."]

    def notes(self):
        return ["Thrown."]


@pytest.fixture
def dice(monkeypatch):
    monkeypatch.setattr(models, "model_class", lambda name: Dice if name == "log" else model_class(name))
    monkeypatch.setattr(Dice, "built", 0)


def fit(y="sales", data=DATA, method="log", **settings):
    return ppsbayes.fit(y, data=data, method=method, **DESIGN, **{"draws": 100, "min_ess": 0} | settings)


def rows(fitted, method="log"):
    return fitted.summary[fitted.summary.method == method].set_index(["stratum", "quantity"])


def test_populations_are_laid_out_by_stratum_and_give_each_stratums_results(dice):
    fitted = fit(resamples=100, quantiles=[0.1], thresholds=[12], gini=True)
    table, sizes = rows(fitted), DATA.groupby("region").N.first()
    pieces = dict(zip(LABELS, np.split(fitted.populations(), np.cumsum(sizes)[:-1], axis=1), strict=True))
    for label, y in [*pieces.items(), ("", fitted.populations())]:
        gini = np.abs(y[:, :, None] - y[:, None]).mean(axis=(1, 2)) / (2 * y.mean(axis=1))
        expected = [y.sum(1), y.mean(1), np.median(y, 1), np.quantile(y, 0.1, 1), np.mean(y > 12, 1), gini]
        found = table.loc[label].loc[["total", "mean", "median", "quantile_0.1", "share_above_12", "gini"]]
        np.testing.assert_allclose(found.posterior_mean, np.mean(expected, axis=1))
        np.testing.assert_allclose(found[["lower", "estimate", "upper"]], np.sort(expected)[:, [2, 49, 97]])
    for label, y in pieces.items():
        np.testing.assert_array_equal(y[0, : sum(DATA.region == label)], DATA.sales[DATA.region == label])
    assert set(pieces["r02"][:, 1:].ravel()) == set(range(21, 27))
    giants = DATA.sales[DATA.pi == 1]
    assert table.estimate["r00 giants", "superpopulation_mean"] == pytest.approx(giants.mean())
    assert table.estimate["", "superpopulation_mean"] == pytest.approx((giants.sum() + 60 * 74) / 243)


def test_a_caution_counts_against_all_but_what_was_counted_in_full(dice):
    fitted = fit()
    table = rows(fitted)
    lumpy = table.reason.str.contains("Lumpy")
    assert set(lumpy.index[lumpy]) == {key for key in table.index if key[0] != "r00 giants"}
    assert table.loc["r00 giants"].reliable.all()
    assert set(table.loc["r00 giants"].model) == {"census"}
    assert "Thrown." in fitted.notes


def test_files_hold_all_of_it_and_the_model_is_built_once(dice, tmp_path):
    fitted = fit(chains=2)
    assert Dice.built == 1
    posterior = fitted._results.posteriors[0]
    settings = Settings(draws=100, min_ess=0, chains=2, resamples=20)
    fit_to_files([posterior.outcome], ["log"], settings, tmp_path, ALONE, list)
    assert Dice.built == 2
    assert [path.name for path in (tmp_path / "sales/log").iterdir() if path.is_dir()] == ["all"]
    results = summarize([read_posterior(tmp_path / "sales/log/posterior.h5")], 0.95)
    pd.testing.assert_frame_equal(pd.DataFrame(results.records()), fitted.summary, check_exact=True)
    assert results.posteriors[0].outcome.kind == posterior.outcome.kind
    assert "Thrown." in results.notes("sales")


@pytest.mark.parametrize(
    ("settings", "count"), [({}, 100), ({"min_ess": 701}, 701), ({"min_ess": 700, "max_draws": 300}, 300)]
)
def test_independent_draws_are_as_many_as_min_ess_and_have_no_diagnostics(dice, settings, count):
    table = rows(fit(**settings))
    assert set(table.ess) == {count}
    assert table[["chain_ess", "r_hat", "weights_ess", "pareto_k"]].isna().all(axis=None)


def test_outcomes_share_their_randomness_even_when_values_are_missing(dice):
    data = DATA.assign(profit=DATA.profit.mask(DATA.index == 0))
    fitted = fit(["sales", "profit"], data, missing="at-random", draws=600)
    assert 0 < fitted.draws("sales").odd.mean() < 1
    np.testing.assert_array_equal(fitted.draws("sales").odd, fitted.draws("profit").odd)


def test_gini_is_left_out_where_values_are_negative():
    fitted = fit(["sales", "profit"], gini=True)
    assert set(fitted.summary.outcome[fitted.summary.quantity == "gini"]) == {"sales"}
    assert sum("Gini coefficient is left out" in note for note in fitted.notes) == 1
    assert "gini" not in fitted.draws("profit")


@pytest.mark.parametrize("method", ["auto", "log"])
def test_any_outcome_and_any_stratum_is_fitted_with_the_comparators(method, tmp_path):
    fitted = fit([*OUTCOMES, "none", "same"], DATA.assign(none=0, same=7.5), method)
    totals = fitted.summary.query("quantity == 'total'")
    assert set(totals.method) == {method, "ht", "hajek", "greg"}
    assert len(totals) == 6 * 4 * (1 + len(LABELS))
    assert np.isfinite(totals.query("method == @method")[["estimate", "sd", "lower", "upper"]]).all(axis=None)
    assert set(totals.query("method == @method and stratum == ''").model) == {"log"}
    fitted.save(tmp_path)
    assert "exports" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("method", ["paper", "linear"])
@pytest.mark.parametrize("y", ["sales", "profit", "exports"])
def test_the_models_of_one_stratum_send_what_they_refuse_to_auto(method, y):
    with pytest.raises(ppsbayes.InputError, match="Use --method auto"):
        fit(y, method=method)


@pytest.mark.parametrize(("method", "model"), [("auto", "log"), ("linear", "linear")])
def test_a_stratum_that_is_a_census_adds_its_total_to_that_of_the_other(method, model):
    rng = np.random.default_rng(1)
    y = rng.lognormal(0.5, 0.6, 25)
    data = pd.DataFrame({"y": [*y, 40, 50], "pi": [*(10 + y + 0.4 * rng.normal(size=25)) / 94, 1, 1]})
    data = data.assign(region=["small"] * 25 + ["giants"] * 2, N=[200] * 25 + [2] * 2)
    table = rows(fit("y", data, method), method)
    assert (table.model["small", "total"], table.model["giants", "total"]) == (model, "census")
    assert table.estimate["giants", "total"] == pytest.approx(90)
    # Parts that are fitted apart are resampled to be combined, which moves the median a little.
    allowed = 3 * table.mc_se["", "total"] if method == "linear" else None
    assert table.estimate["", "total"] == pytest.approx(table.estimate["small", "total"] + 90, abs=allowed)


def test_strata_that_are_all_taken_are_a_census():
    data = DATA.assign(pi=1.0, N=DATA.groupby("region").pi.transform("size"))
    fitted = fit("profit", data, "auto")
    totals = rows(fitted, "auto").xs("total", level="quantity")
    np.testing.assert_allclose(totals.estimate, [data.profit.sum(), *data.groupby("region").profit.sum()])
    assert (set(totals.model), set(totals.sd)) == ({"census"}, {0})
    assert fitted.summary.reliable.all()


def test_a_design_based_interval_of_no_width_is_unreliable_unless_y_follows_size():
    data = stratified(drawn=(6, 5, 7))
    fitted = fit(["none", "same", "size"], data.assign(none=0, same=7.5, size=3 + 40 * data.pi))
    totals = fitted.summary.query("quantity == 'total'").set_index(["outcome", "method", "stratum"]).sort_index()
    for key in (("none", "ht"), ("none", "greg"), ("same", "hajek"), ("same", "greg")):
        assert list(totals.loc[key].query("reliable").index) == ["r00 giants"]
        assert "no variation" in totals.loc[key].reason[""]
    assert totals.loc["size", "greg"].reliable.all()
    assert totals.sd["size", "greg", ""] < 1e-6


def test_combining_separate_strata_resumes_from_the_journal(monkeypatch):
    outcome, settings = fit(data=stratified(drawn=(6, 5)))._results.posteriors[0].outcome, Settings(draws=300)
    parts = [weighted_part(part, "ignorable", settings, models.Models()) for part in parts_of("ignorable", outcome)]
    fittings = [resample.Fitting(parts, settings, Workers())]
    (first,) = resample.resample(fittings)
    monkeypatch.delattr(resample, "measure")
    monkeypatch.delattr(resample.Measurer, "__call__")
    np.testing.assert_array_equal(resample.resample(fittings)[0].combined["median"], first.combined["median"])
    totals = sum(part.iterates["total"][picks] for part, picks in zip(first.parts, first.picks, strict=True))
    np.testing.assert_allclose(first.combined["total"], totals)
