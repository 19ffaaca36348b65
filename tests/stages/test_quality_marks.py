"""The counts, design effects and quality marks beside each figure, and what is said once for a column of labels."""

import math

import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.errors import InputError
from ppsbayes.settings import STAGE_SETTINGS, QualityLimits, Settings
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.stage_files import read_posterior
from ppsbayes.summary import quality
from ppsbayes.summary.rows import Row
from ppsbayes.summary.support import Support

PUBLISHED = QualityLimits()
QUICK = {"draws": 100, "min_ess": 0}


def figure(estimate, sd, width=0.0):
    return Row("y", "", "auto", "mean", estimate, sd, 0.0, width)


@pytest.mark.parametrize(
    ("estimate", "sd", "width", "sampled", "events", "degrees", "mark"),
    [
        (0.5, 0.05, 0.2, 100, 50, 8, "good"),
        (0.5, 0.05, 0.2, 100, 50, 7, "caution"),
        (0.5, 0.05, 0.2, 29, 15, 28, "suppress"),
        (0.5, 0.05, 0.2, 30, 15, 29, "good"),
        (0.5, 0.092, 0.29, 100, 50, 99, "suppress"),  # an effective sample of 29.5
        (0.5, 0.07, 0.3, 100, 50, 99, "suppress"),
        (0.01, 0.01, 0.05, 100, 1, 99, "good"),  # narrow, though five times the estimate
        (0.01, 0.01, 0.051, 100, 1, 99, "suppress"),
        (0.1, 0.03, 0.129, 100, 10, 99, "good"),
        (0.1, 0.03, 0.131, 100, 10, 99, "suppress"),
        (0.0, 0.02, 0.07, 40, 0, 39, "caution"),
        (1.0, 0.0, 0.0, 40, 40, 39, "caution"),
        (0.0, 0.0, 0.0, 20, 0, 19, "suppress"),
        (0.5, math.nan, math.nan, 100, 50, 0, "suppress"),
    ],
)
def test_proportions_follow_the_nchs_standards(estimate, sd, width, sampled, events, degrees, mark):
    support = Support(sampled, None, degrees)
    assert quality.of_proportion(figure(estimate, sd, width), support, events, PUBLISHED) == mark


@pytest.mark.parametrize(
    ("estimate", "sd", "sampled", "signed", "mark"),
    [
        (1, 0.165, 30, False, "good"),
        (1, 0.166, 30, False, "caution"),
        (1, 0.333, 30, False, "caution"),
        (1, 0.334, 30, False, "suppress"),
        (1, 0.01, 29, False, "suppress"),
        (1, math.nan, 30, False, "suppress"),
        (0, 0.0, 30, False, "caution"),
        (-1, 0.1, 30, True, "good"),
        (-0.01, 0.1, 30, True, "caution"),
        (-0.01, 0.1, 29, True, "suppress"),
    ],
)
def test_other_figures_follow_the_bands_of_cv(estimate, sd, sampled, signed, mark):
    assert quality.by_cv(figure(estimate, sd), Support(sampled, None, 29), signed, PUBLISHED) == mark


def test_the_limits_belong_to_the_summary_alone():
    settings = Settings(caution_cv=0.1, min_sampled=10)
    assert settings.model_dump() == Settings().model_dump()
    changed = [stage for stage in STAGE_SETTINGS if settings.for_stage(stage) != Settings().for_stage(stage)]
    assert changed == ["summarize"]
    assert settings.updated({"seed": 2}).limits == QualityLimits(caution_cv=0.1, min_sampled=10)
    assert "at least 10%" in " ".join(quality.quality_rules(settings.limits))
    with pytest.raises(InputError, match=r"caution_cv is 16\.6, which is above suppress_cv"):
        Settings.checked({"caution_cv": 16.6})


@pytest.fixture(scope="module")
def sample():
    rng = np.random.default_rng(1)
    psu = np.arange(240) % 24
    data = pd.DataFrame({"region": psu // 12, "psu": psu % 12, "w": rng.uniform(50, 90, 240)})
    data["sex"] = rng.choice(["f", "m"], 240)
    data["area"] = np.where(psu < 2, "hill", "plain")
    data["water"] = rng.choice(["piped", "river", "well"], 240)
    data["y"] = np.where(np.arange(240) % 17 == 0, np.nan, rng.lognormal(0, 0.3, 240))
    return data


@pytest.fixture(scope="module")
def table(sample):
    design = {"weight": "w", "stratum": "region", "cluster": "psu", "domain": ["sex", "area"]}
    pairs = [("f / (all)", "(all) / hill")]
    return ppsbayes.fit(["y", "water"], data=sample, **design, comparisons=pairs, missing="at-random", **QUICK)


def test_answers_and_clusters_are_counted_in_each_place(sample, table):
    answers = sample.dropna()
    is_f = answers.sex == "f"
    is_hill = answers.area == "hill"
    places = {"": answers, "f / hill": answers[is_f & is_hill], "f / (all)": answers[is_f]}
    places["f / (all) - (all) / hill"] = answers[is_f | is_hill]
    for domain, own in places.items():
        rows = table.summary.query("outcome == 'y' and quantity == 'mean' and domain == " + repr(domain))
        assert {"auto", "hajek"} <= set(rows.method)
        assert set(rows.sampled) == {len(own)}
        assert set(rows.clusters) == {own.groupby(["region", "psu"]).ngroups}


def test_marks_and_design_effects_of_a_table(table):
    fitted = table.summary.query("method == 'auto'").set_index(["outcome", "domain", "quantity"])
    assert fitted.quality["y", "", "mean"] == "good"
    assert fitted.quality["water=well", "", "mean"] == "good"
    assert fitted.quality["y", "f / hill", "mean"] == "suppress"
    assert fitted.quality["y", "f / (all) - (all) / hill", "mean"] == ""
    assert fitted.quality["y", "", "superpopulation_mean"] == ""
    assert math.isnan(fitted.sampled["y", "", "superpopulation_mean"])
    direct = table.summary.query("method == 'hajek'").set_index(["outcome", "domain", "quantity"])
    assert fitted.design_effect["y", "m / (all)", "mean"] == direct.design_effect["y", "m / (all)", "mean"] > 0


def test_a_columns_labels_share_their_warnings_and_notes(table):
    assert sum("water" in text and 'domains "f / hill"' in text for text in table.warnings) == 1
    assert not any("kind binary" in note for note in table.notes)


def test_other_limits_need_no_new_fit_and_counts_print_whole(table, tmp_path):
    from ppsbayes.cli.labels import with_all_labels

    table.save(tmp_path)
    written = pd.read_csv(tmp_path / "summary.csv", dtype=str)
    assert written.sampled.dropna().str.isdigit().all()
    assert written.clusters.dropna().str.isdigit().all()
    posterior = read_posterior(tmp_path / "y/auto/posterior.h5")
    assert summarize([posterior], 0.95).recommended("y").quality == "good"
    assert summarize([posterior], 0.95, limits=QualityLimits(min_sampled=500)).recommended("y").quality == "suppress"

    labels = sorted(tmp_path.glob("water*/auto/posterior.h5"))
    assert with_all_labels(labels[1:], "posterior") == labels
    alone = summarize([read_posterior(labels[0])], 0.95)
    assert "Only 1 of the 3 categories" in alone.notes("water=piped")[-1]


def test_a_take_all_stratum_is_good_however_small_and_the_limits_reach_the_api():
    y = np.random.default_rng(2).lognormal(0, 0.1, 25)
    is_big = np.arange(25) < 5
    design = {"stratum": np.where(is_big, "big", "small"), "population_size": {"big": 5, "small": 200}}
    for limits, mark in ({}, "suppress"), ({"min_sampled": 20}, "good"):
        summary = ppsbayes.fit(y, np.where(is_big, 1, 0.1), **design, **limits, **QUICK).summary
        totals = summary.query("quantity == 'total'")
        assert set(totals.query("stratum == 'big'").quality) == {"good"}
        assert set(totals.query("stratum == 'small'").quality) == {mark}
        assert set(totals.sampled) == {5, 20, 25}
        assert totals.clusters.isna().all()
