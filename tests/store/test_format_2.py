"""Files that version 0.2.0 wrote: one fit for each thing that a file can hold."""

import shutil
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest

from ppsbayes.report.fit.files import write_results
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.stage_files import read_posterior

FORMAT = 2
MODELS = {
    "plain": "log",
    "strata": "log",
    "frame": "log",
    "audit": "log",
    "large": "log",
    "linear": "linear",
    "paper": "paper",
}
# A weights file keeps the settings that its fit had for resampling. A chain knows nothing of them.
RESAMPLE = {"plain": ["--gini", "--threshold=20"], "frame": ["--predictions"], "large": ["--quantile=0.9"]}
KEYS = ["outcome", "stratum", "domain", "method", "quantity"]
NUMBERS = ["estimate", "sd", "lower", "upper"]
CENTRAL = ["total", "mean", "median", "ratio"]


def summary_in(folder):
    table = pd.read_csv(folder / "summary.csv", dtype=dict.fromkeys(KEYS, object))
    return table.fillna(dict.fromkeys(KEYS, "")).set_index(KEYS)


def run(*arguments):
    done = subprocess.run([sys.executable, "-m", "ppsbayes", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def assert_same(found, expected, tolerance):
    np.testing.assert_allclose(found.loc[expected.index, NUMBERS], expected[NUMBERS], rtol=tolerance, atol=1e-9)


def assert_close(found, expected):
    """Every row is there, and the central estimates are as near as other draws or a like model would leave them."""
    found = found.loc[expected.index]
    assert np.isfinite(found.estimate[np.isfinite(expected.estimate)]).all()
    central = expected.index.get_level_values("quantity").isin(CENTRAL)
    found = found[central]
    expected = expected[central]
    allowed = 2 * np.fmax(found.sd, expected.sd).fillna(0) + 1e-9 * expected.estimate.abs()
    assert expected.index[(found.estimate - expected.estimate).abs() > allowed].tolist() == []


@pytest.mark.parametrize("fit", MODELS)
def test_the_files_are_of_format_2_and_of_the_intended_model(stored, fit):
    for name in ("chain-0.h5", "weights.h5", "posterior.h5"):
        with h5py.File(next((stored / fit).rglob(name))) as file:
            assert file.attrs["format_version"] == 2
            if name == "chain-0.h5":
                assert file.attrs["model"] == MODELS[fit]


@pytest.mark.parametrize("fit", MODELS)
def test_posterior_files_give_their_summary_and_a_report(stored, fit, tmp_path):
    posteriors = [read_posterior(path) for path in sorted((stored / fit).rglob("posterior.h5"))]
    write_results(summarize(posteriors, 0.95), tmp_path, True)
    found = summary_in(tmp_path)
    released = summary_in(stored / fit)
    assert_same(found, released, 1e-9)
    assert (tmp_path / "report.html").is_file()


def test_a_posterior_file_gives_its_predictions(stored, tmp_path):
    write_results(summarize([read_posterior(stored / "frame/y/log/posterior.h5")], 0.95), tmp_path, False)
    released = pd.read_csv(stored / "frame/predictions.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "predictions.csv")[released.columns], released)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["chain", "weights"])
@pytest.mark.parametrize("fit", MODELS)
def test_chain_and_weights_files_go_on(stored, fit, start, tmp_path):
    # A stage leaves alone a file that is already right, so the later files are not copied.
    later = ["posterior.h5", "*.csv"]
    if start == "chain":
        later.append("weights.h5")
    folder = shutil.copytree(stored / fit, tmp_path / fit, ignore=shutil.ignore_patterns(*later))
    settings = []
    if start == "chain":
        run("weights", *folder.rglob("chain-0.h5"), "--beside")
        settings = RESAMPLE.get(fit, [])
    run("resample", *folder.rglob("weights.h5"), "--beside", *settings)
    run("summarize", *folder.rglob("posterior.h5"), "--no-report", "--out", folder)

    found = summary_in(folder)
    released = summary_in(stored / fit)
    assert_close(found, released)
    if MODELS[fit] != "log":  # which is fitted again, from the sample that the files hold
        assert_same(found, released, 1e-6)
    if fit == "frame":
        predictions = pd.read_csv(folder / "predictions.csv")
        assert sorted(predictions.id) == sorted(pd.read_csv(stored / "frame/predictions.csv").id)
        assert np.isfinite(predictions.estimate).all()
