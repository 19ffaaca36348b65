"""Studies of a user's own frame: strata, any outcome, and the comparison with the best design-based estimator."""

import csv
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.errors import InputError
from ppsbayes.numerics.streams import derive_seed, stream
from ppsbayes.study.allocation import allocate
from ppsbayes.study.config import StudyConfig
from ppsbayes.study.replicate import run_replicate
from ppsbayes.study.scenarios import scenarios_of
from ppsbayes.study.scores import Scores


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    rng, path = np.random.default_rng(1), tmp_path_factory.mktemp("frame") / "frame.csv"
    size = np.append(rng.lognormal(0, 0.6, 299), 60)
    gain = rng.normal(size=150)
    columns = {
        "size": size,
        "region": ["tiny", *rng.choice(["north", "south", "east"], 299)],
        "cls": rng.choice(["a", "b"], 300),
        "y": size * rng.lognormal(0, 0.3, 300),
        "loss": -size * rng.lognormal(0, 0.3, 300),
        "even": rng.permutation([*gain, *-gain]),
        "exact": 3 * size,
        "health": rng.choice(["sick", "well"], 300),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return str(path)


def scenarios(frame, study=None, **source):
    return scenarios_of(StudyConfig.checked({"populations": [{"file": frame} | source]} | (study or {})))


@pytest.mark.parametrize(
    ("totals", "counts", "expected"),
    [
        ([10, 30, 60], [50, 50, 50], [2, 6, 12]),
        ([1, 33, 66], [50, 50, 50], [2, 6, 12]),
        ([90, 30, 60], [1, 50, 50], [1, 6, 13]),
        ([10, 30, 900], [50, 50, 4], [4, 12, 4]),
    ],
)
def test_the_sample_is_shared_out_by_size_within_bounds(totals, counts, expected):
    assert allocate(np.array(totals, dtype=float), np.array(counts), 20).tolist() == expected


def test_stratified_samples_have_their_sizes_and_an_unbiased_total(frame):
    (scenario,) = scenarios(frame, stratum=["region", "cls"], sample_size=40)
    rng, totals = np.random.default_rng(2), []
    for _ in range(300):
        strata = scenario.population.draw("shuffled", rng)[0][0].strata
        assert [sample.observed_y.size for sample in strata] == scenario.population.allocation
        totals.append(sum(sample.certain_y.sum() + np.sum(sample.y / sample.pi) for sample in strata))
    assert (len(strata), scenario.sample_size, sum(sample.certain_y.size for sample in strata)) == (7, 40, 2)
    assert abs(np.mean(totals) - scenario.population.y.sum()) < 4 * np.std(totals) / math.sqrt(300)


def test_each_design_has_its_own_files(frame):
    designs = [{}, {"stratum": "region"}, {"stratum": "cls"}, {"stratum": "cls", "per_stratum": 5}, {"kind": "signed"}]
    found = scenarios_of(StudyConfig.checked({"populations": [{"file": frame} | design for design in designs]}))
    assert [scenario.sample_size for scenario in found] == [10] * 5
    assert len({scenario.name for scenario in found}) == len({scenario.folder for scenario in found}) == 5


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_replicate_gives_the_answer_and_the_verdict_of_a_fit(frame, method):
    settings = {"draws": 200, "burn_in": 200}
    (scenario,) = scenarios(frame, {"methods": [method], "settings": settings}, stratum="cls", per_stratum=12)
    strata = scenario.population.draw("shuffled", stream(1, "study", scenario.key, 0))[0][0].strata
    fit = ppsbayes.fit(
        np.concatenate([s.observed_y for s in strata]),
        np.concatenate([np.append(np.ones_like(s.certain_y), s.pi) for s in strata]),
        {s.stratum: s.population_size for s in strata},
        method,
        derive_seed(1, "fit", scenario.key, 0),
        stratum=[s.stratum for s in strata for _ in s.observed_y],
        size_total={s.stratum: 12 * s.size_scale for s in strata},
        **settings,
    )
    expected = fit.summary.query("stratum == '' and method == @method and quantity == 'total'").iloc[0]
    (record,) = (r for r in run_replicate(scenario, 0) if (r["method"], r["quantity"]) == (method, "total"))
    assert (record["estimate"], record["reliable"]) == (pytest.approx(expected.estimate), expected.reliable)


def test_ratios_are_to_the_best_rival_with_a_paired_error():
    rng, count = np.random.default_rng(3), 400
    shared = rng.normal(size=count)
    errors = {"greg": shared, "ht": 3 * shared, "hajek": 2 * shared + rng.normal(size=count)}
    estimate, half = np.column_stack(list(errors.values())).ravel() - 5, np.tile([50.0, 8.0, 30.0], count)
    records = {"method": np.tile(np.array(list(errors), dtype=object), count), "quantity": np.full(3 * count, "mean")}
    records |= {"replicate": np.repeat(np.arange(count), 3), "corr": 0 * half, "truth": 0 * half - 5}
    scores = Scores(0.95, "")
    scores.add(records | {"estimate": estimate, "lower": estimate - half, "upper": estimate + half})
    ratios = scores.ratios()
    assert ratios["ht", "mean", "rmse_ratio"] == (pytest.approx(3), pytest.approx(0, abs=1e-7), "greg")
    assert ratios["greg", "mean", "interval_score_ratio"].against == "ht"
    picks = rng.integers(count, size=(2000, count))
    resampled = np.sqrt(np.mean(errors["hajek"][picks] ** 2, axis=1) / np.mean(shared[picks] ** 2, axis=1))
    assert ratios["hajek", "mean", "rmse_ratio"].error == pytest.approx(resampled.std(), rel=0.1)
    assert scores.figures()["greg", "mean", "relative_bias"][0] == pytest.approx(shared.mean() / 5)


def test_the_command_takes_strata_and_any_outcome(frame, tmp_path):
    flags = ["--stratum=region", "--stratum=cls", "--per-stratum=2", "--event=sick", "--replicates=3"]
    outcomes = [f"--y={name}" for name in ("loss", "even", "exact", "health")]
    command = ["-W", "error::RuntimeWarning", "-m", "ppsbayes", "study", f"--population={frame}", f"--out={tmp_path}"]
    done = subprocess.run([sys.executable, *command, *flags, *outcomes], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "tables.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == "mean"]
    found = {(row["scenario"].split()[1], row["method"], row["statistic"]): row for row in rows}
    for name in ("loss", "even", "health"):
        best = min(("ht", "hajek", "greg"), key=lambda rival: float(found[name, rival, "rmse"]["value"]))
        ratio = float(found[name, "auto", "rmse"]["value"]) / float(found[name, best, "rmse"]["value"])
        assert (float(found[name, "auto", "rmse_ratio"]["value"]), found[name, "auto", "rmse_ratio"]["against"]) == (
            pytest.approx(ratio),
            best,
        )
        assert 0 <= float(found[name, "auto", "unreliable"]["value"]) <= 1
    assert found["even", "auto", "relative_bias"]["value"] == ""
    assert [found["exact", "ht", name]["value"] for name in ("rmse", "coverage", "rmse_ratio")] == ["0.0", "1.0", "1.0"]
    assert found["exact", "hajek", "rmse_ratio"]["value"] == "inf"
    assert "ignorable" not in {row["method"] for row in rows}
    for text in (" ".join(done.stdout.split()), (tmp_path / "study.html").read_text("utf-8")):
        assert "frame health (sick) by region and cls" in text and "the best design-based estimator" in text


@pytest.mark.parametrize(
    ("source", "study", "message"),
    [
        ({"stratum": ["region", "cls"]}, {}, r"7 strata need --sample-size 13"),
        ({"per_stratum": 2}, {}, r"needs --stratum"),
        ({"stratum": "cls", "per_stratum": 2, "sample_size": 9}, {}, r"not both"),
        ({"stratum": "cls", "per_stratum": 999}, {}, r"takes 300 of its 300"),
        ({"stratum": "cls", "per_stratum": 2}, {"methods": ["linear"]}, r"linear needs 4 units"),
        ({"stratum": "cls", "per_stratum": 2}, {"design": "poisson"}, r"nobody in some stratum"),
        ({"y": "loss"}, {"methods": ["paper"]}, r"row 2.*not positive.*--method auto"),
        ({"y": "loss", "kind": "amount"}, {}, r"--kind amount"),
        ({"y": "health"}, {}, r'"sick" and "well".*--event'),
        ({"size": "loss"}, {}, r"row 2.*could not be drawn"),
    ],
)
def test_what_cannot_be_sampled_is_refused_before_any_fit(frame, source, study, message):
    with pytest.raises(InputError, match=message):
        scenarios(frame, study, **source)
