"""A pooled fit of a stratified sample gives one answer, however it is run."""

import os
import signal

import numpy as np
import pandas as pd
import pytest
from processes import PPSBAYES, Hold, Process, mpiexec, run
from small_runs import assert_summary, write_config

import ppsbayes
from ppsbayes.arguments import as_arguments
from ppsbayes.workflow.plan import Plan

DESIGN = {"pi": "pi", "population_size": "N", "stratum": "region"}
OUTCOMES, SETTINGS = ["profit", "exports"], {"draws": 800, "quantiles": [0.9]}


def write_sample(folder, strata):
    rng = np.random.default_rng(1)
    pi = (0.05 * rng.lognormal(0, 0.3, 3 * strata)).round(4)
    data = pd.DataFrame({"pi": pi, "region": np.repeat([f"r{h:02}" for h in range(strata)], 3), "N": 60})
    data["profit"], data["exports"] = (pi * rng.normal(50, 99, pi.size)).round(2), rng.choice(["Ja", "Nein"], pi.size)
    data.to_csv(folder / "sample.csv", index=False)
    return folder / "sample.csv"


def by_api(path, y=OUTCOMES, **options):
    data = pd.read_csv(path)
    return ppsbayes.fit(y, data=data, **DESIGN, **SETTINGS, **options).summary


def test_killed_while_measuring_and_resumed_on_three_ranks(tmp_path):
    path = write_sample(tmp_path, 5)
    expected = by_api(path)
    command = [PPSBAYES, "fit", path, *as_arguments({"y": OUTCOMES} | DESIGN | SETTINGS), "--out", tmp_path / "out"]
    hold = Hold(tmp_path, "posterior.h5.checkpoint/00000002.h5")
    with Process(*command, env=hold.env) as fit:
        os.kill(hold.wait(fit.running, fit.output)[0], signal.SIGKILL)
        fit.finish(check=False)
    assert "posterior.h5.checkpoint: 2 blocks are done" in run(*mpiexec(3), *command).output
    assert_summary(tmp_path / "out", expected)


def test_the_workflow_has_three_jobs_for_an_outcome_of_forty_strata(tmp_path):
    path, choices = write_sample(tmp_path, 40), {"event": {"exports": "Nein"}, "kind": {"profit": "signed"}}
    config = {"samples": {"s": {"file": str(path), "y": OUTCOMES} | DESIGN | choices}, "settings": SETTINGS}
    assert {stage: list(jobs) for stage, jobs in Plan(config).tasks.items()} == {
        "chain": [f"s/{y}/auto/all/chain-0" for y in OUTCOMES],
        "weights": [f"s/{y}/auto/all" for y in OUTCOMES],
        "resample": [f"s/{y}/auto" for y in OUTCOMES],
        "summarize": ["s"],
    }
    expected = by_api(path, **choices)
    write_config(tmp_path, **config)
    run(PPSBAYES, "run", "--cores", 2, cwd=tmp_path)
    assert_summary(tmp_path / "results/s", expected)


def test_a_chain_job_keeps_labelled_codes_when_a_threshold_speaks_of_them(tmp_path):
    data = pd.read_csv(write_sample(tmp_path, 2))
    data["exports"] = np.where(data.exports == "Ja", 1, 2)
    data.to_stata(tmp_path / "sample.dta", value_labels={"exports": {1: "yes", 2: "no"}})
    samples = {"s": {"file": str(tmp_path / "sample.dta"), "y": OUTCOMES} | DESIGN}
    for thresholds, kept in (([], [False, False]), ([1], [False, True])):
        chains = Plan({"samples": samples, "settings": {"thresholds": thresholds}, "ranks": 1}).tasks["chain"]
        assert ["--keep-codes" in task.arguments for task in chains.values()] == kept


@pytest.mark.parametrize("apart", [False, True])
def test_a_script_that_runs_each_stratum_gives_the_whole_surveys_answer(tmp_path, apart):
    """From the one file, or from a file for each stratum."""
    path = write_sample(tmp_path, 2)
    expected = by_api(path, "profit")
    for label, rows in pd.read_csv(path, dtype=str).groupby("region"):
        rows.to_csv(own := tmp_path / f"{label}.csv", index=False)
        flags = as_arguments({"y": "profit", "draws": SETTINGS["draws"], "in_stratum": label} | DESIGN)
        run(PPSBAYES, "chain", own if apart else path, *flags, "--out", tmp_path / f"chain-{label}.h5")
        run(PPSBAYES, "weights", tmp_path / f"chain-{label}.h5", "--out", tmp_path / f"weights-{label}.h5")
    run(PPSBAYES, "resample", *tmp_path.glob("weights-*.h5"), "--quantile=0.9", "--out", tmp_path / "posterior.h5")
    run(PPSBAYES, "summarize", tmp_path / "posterior.h5", "--out", tmp_path)
    assert_summary(tmp_path, expected)
