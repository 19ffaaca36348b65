"""Files that version 0.1.0 wrote, for every method, with and without strata."""

import logging

import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.parallel.ranks import ALONE
from ppsbayes.report.fit.page import render_page
from ppsbayes.report.fit.terminal import as_text
from ppsbayes.running.on_disk import weights_to_file
from ppsbayes.running.posterior_files import posteriors_to_files
from ppsbayes.stages.summarize import summarize
from ppsbayes.store import hdf5
from ppsbayes.store.stage_files import read_posterior

FORMAT = 1
METHODS = ["auto", "log", "linear", "paper"]
SETTINGS = {"draws": 30, "burn_in": 300, "min_ess": 0, "quantiles": [0.9], "gini": True, "seed": 3}
KEYS = ["stratum", "method", "quantity", "model"]
NUMBERS = ["estimate", "sd", "lower", "upper", "hpd_lower", "mc_se", "ess"]


def released(stored, design):
    return pd.read_csv(stored / design / "summary.csv", dtype={"stratum": object}).fillna({"stratum": "", "model": ""})


def fitted_now(stored, design, method):
    data = pd.read_csv(stored / f"{design}.csv")
    stratum = "region" if design == "strata" else None
    return ppsbayes.fit("y", "pi", "N", method, data=data, stratum=stratum, **SETTINGS).summary


def summary_of(*paths):
    return pd.DataFrame(summarize([read_posterior(path) for path in paths], 0.95).records())


def assert_same(found, expected, methods, tolerance=1e-9):
    found, expected = (table[table.method.isin(methods)].reset_index(drop=True) for table in (found, expected))
    assert set(found.method) == set(methods)
    assert found[KEYS].to_numpy().tolist() == expected[KEYS].to_numpy().tolist()
    np.testing.assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=tolerance, atol=1e-9)


@pytest.mark.parametrize("design", ["plain", "strata"])
def test_posterior_files_give_their_summary_and_a_report(stored, design):
    paths = [stored / design / "y" / method / "posterior.h5" for method in METHODS]
    assert_same(summary_of(*paths), released(stored, design), [*METHODS, "ignorable", "ht", "hajek", "greg"])
    results = summarize([read_posterior(path) for path in paths], 0.95)
    assert any("auto chose" in note for note in results.notes("y"))
    assert all(f"The fit by {method}" in render_page(results) for method in METHODS)
    assert "Total by other methods" in as_text(results)


@pytest.mark.parametrize("design", ["plain", "strata"])
def test_paper_and_linear_give_the_released_numbers(stored, design):
    methods = ["linear", "paper"]
    assert_same(fitted_now(stored, design, methods), released(stored, design), [*methods, "ignorable"], 1e-6)


@pytest.mark.parametrize("redo_weights", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("design", ["plain", "strata"])
def test_chain_and_weights_files_go_on(stored, design, method, redo_weights, tmp_path, caplog):
    caplog.set_level(logging.INFO, "ppsbayes")
    weights = sorted((stored / design / "y" / method).glob("*/weights.h5"))
    for index, old in enumerate(weights if redo_weights else []):
        weights[index] = tmp_path / f"weights-{index}.h5"
        weights_to_file([old.with_name("chain-0.h5")], {}, weights[index], ALONE)
    posteriors_to_files({tmp_path / "posterior.h5": weights}, {}, ALONE)
    recomputed = method == "log" or (method, design) == ("auto", "strata")
    assert ("Recomputing it from the stored sample and settings" in caplog.text) == recomputed
    expected = fitted_now(stored, design, method) if recomputed else released(stored, design)
    assert_same(summary_of(tmp_path / "posterior.h5"), expected, [method], 1e-6)


def test_a_studys_replicates_still_open(stored):
    with hdf5.open_file(stored / "replicates.h5", "replicates") as file:
        assert file.attrs["format_version"] == 1
        records = hdf5.get_columns(file["records"])
    assert set(records["replicate"]) == {0, 1}
    assert np.isfinite(records["estimate"][records["method"] == "linear"]).all()
