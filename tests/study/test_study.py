"""The study's samples, scores and bookkeeping."""

import math

import numpy as np
import pytest

from ppsbayes.errors import InputError, RunError
from ppsbayes.study import published, replicate
from ppsbayes.study.config import StudyConfig
from ppsbayes.study.gather import gather
from ppsbayes.study.jobs import jobs_of, run_job
from ppsbayes.study.sampling import draw_units, simulate_population
from ppsbayes.study.scenarios import scenarios_of
from ppsbayes.study.scores import Scores
from ppsbayes.survey.design.probabilities import probabilities_from_sizes

QUICK = {"draws": 50, "burn_in": 100, "min_ess": 0}
FIRST, LAST = published.settings()[0], published.settings()[-1]


@pytest.mark.parametrize("design", ["sorted", "shuffled", "poisson"])
def test_units_are_drawn_with_their_inclusion_probabilities(design):
    rng, repeats = np.random.default_rng(1), 6000
    size = np.append(rng.lognormal(size=24), 60)
    pi = probabilities_from_sizes(size, size.sum(), 6)[0]
    samples = [draw_units(pi, design, rng) for _ in range(repeats)]
    frequency = np.bincount(np.concatenate(samples), minlength=25) / repeats
    error = np.sqrt(pi * (1 - pi) / repeats)
    assert (pi[-1], pi.sum()) == pytest.approx((1, 6))
    assert np.all(np.abs(frequency - pi) <= 4 * error)
    assert not np.all(np.abs(frequency - np.minimum(6 * size / size.sum(), 1)) <= 4 * error)
    assert ({len(set(units)) for units in samples} == {6}) == (design != "poisson")


def test_a_sorted_frame_spreads_the_sample_over_the_sizes():
    rng = np.random.default_rng(2)
    pi = rng.permutation(np.linspace(0.02, 0.18, 100))
    spread = {
        design: np.std([pi[draw_units(pi, design, rng)].sum() for _ in range(300)]) for design in ("sorted", "shuffled")
    }
    assert spread["sorted"] < 0.5 * spread["shuffled"]


def test_simulated_sizes_are_positive_and_below_the_cap():
    rng = np.random.default_rng(3)
    for _ in range(100):
        _, size = simulate_population((0.5, 0.9, 0, 1, 1), 100, 10, rng)
        assert 0 < size.min() < size.max() < size.sum() / 10


def test_scores_by_hand():
    estimate = np.array([11.0, 10.0, 9.0, 14.0])
    half, methods = np.array([2.0, 0.5, 2.0, 3.0]), np.array(["greg", "ht"] * 2, dtype=object)
    records = {"method": methods, "quantity": np.full(4, "mean", dtype=object), "replicate": np.array([0, 0, 1, 1])}
    records |= {"estimate": estimate, "lower": estimate - half, "upper": estimate + half, "truth": np.full(4, 10.0)}
    scores = Scores(0.95, "greg")
    for rows in (slice(0, 2), slice(2, 4)):
        scores.add({name: values[rows] for name, values in (records | {"corr": np.zeros(4)}).items()})
    found = {key[2]: value for key, value in scores.figures().items() if key[0] == "ht"}
    assert found["relative_bias"] == pytest.approx((0.2, 0.2))
    assert found["width"] == pytest.approx((3.5, 2.5))
    assert found["coverage"] == found["adjusted_coverage"] == pytest.approx((0.5, 0.5))
    assert found["rmse"][0] == pytest.approx(math.sqrt(8))
    assert found["interval_score"][0] == pytest.approx(3.5 + 40 / 2)


def run(out, replicates, block=100, **options):
    scenarios = scenarios_of(StudyConfig.checked({"settings": QUICK, **options}))
    computed = sum(run_job(job, out) for job in jobs_of(scenarios, replicates, block))
    return computed, gather(scenarios, replicates, out)


def values(study):
    return [
        (row["scenario"], row["method"], row["quantity"], row["statistic"], repr(row["value"])) for row in study.rows
    ]


def test_only_what_is_new_is_computed_and_the_path_there_leaves_no_trace(tmp_path):
    assert run(tmp_path / "grown", 2, block=1, grid=[LAST])[0] == 2
    assert run(tmp_path / "grown", 3, grid=[LAST])[0] == 1
    computed, grown = run(tmp_path / "grown", 3, grid=[FIRST, LAST])
    assert computed == 3
    assert values(grown) == values(run(tmp_path / "at once", 3, block=2, grid=[FIRST, LAST])[1])
    printed = [figure for figure in published.figures() if figure.setting in (FIRST, LAST)]
    assert sorted(row["published"] for row in grown.rows if row["table"]) == sorted(f.value for f in printed)


def test_missing_replicates_are_named(tmp_path):
    study = run(tmp_path, 4, block=1, grid=[LAST], methods=["ht"])[1]
    next(tmp_path.rglob("1-1.h5")).unlink()
    next(tmp_path.rglob("2-2.h5")).write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"beta0=400.*: 1-2"):
        gather(study.scenarios, 4, tmp_path)


def test_a_failed_fit_is_named_and_not_dropped_from_the_average(tmp_path, monkeypatch):
    right, calls = replicate.fit_outcome, []

    def fail_once(strata, method, *rest, **options):
        calls.append(method)
        if calls == ["paper"]:
            raise RunError("It broke.")
        return right(strata, method, *rest, **options)

    monkeypatch.setattr(replicate, "fit_outcome", fail_once)
    study = run(tmp_path, 3, grid=[LAST])[1]
    assert [failure.partition(", replicate ")[2] for failure in study.failures] == ["0, paper: It broke."]
    coverage = {
        row["method"]: row["value"] for row in study.rows if (row["quantity"], row["statistic"]) == ("mean", "coverage")
    }
    assert math.isnan(coverage["paper"])
    assert coverage["ht"] > 0


def test_a_real_population_with_certain_units_and_a_poisson_design(tmp_path):
    rng = np.random.default_rng(4)
    size = np.append(rng.lognormal(size=199), 200)
    np.savetxt(tmp_path / "frame.csv", np.c_[3 * size, size], delimiter=",", header="y,size", comments="")
    study = run(tmp_path, 2, populations=[{"file": str(tmp_path / "frame.csv")}], sample_size=20, design="poisson")[1]
    rmse = {
        row["method"]: row["value"] for row in study.rows if (row["quantity"], row["statistic"]) == ("mean", "rmse")
    }
    assert rmse["auto"] < 1e-6 < rmse["ht"]
    assert not study.compared()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": ["1,2"]}, "five numbers"),
        ({"grid": [{"mu": 1, "sigma": -1}]}, "sigma"),
        ({"sample_size": 100}, "above sample_size"),
        ({"desing": "sorted"}, 'Did you mean "design"'),
    ],
)
def test_bad_studies_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        StudyConfig.checked(options)
