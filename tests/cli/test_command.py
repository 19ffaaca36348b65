"""The command and the files that it writes."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.layout import folder_name
from ppsbayes.store.stage_files import read_posterior

ROOT = Path(__file__).parents[2]
EXAMPLE = [ROOT / "config/example.csv", "--y", "turnover", "--pi", "pi", "--population-size", "100"]
QUICK = ["--draws", "100", "--burn-in", "200", "--min-ess", "0"]


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "ppsbayes", *map(str, arguments)], capture_output=True, text=True)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    options = ["--method", "paper", "--method", "log", "--seed", "7", "--keep-populations", "--out", folder]
    done = command("fit", *EXAMPLE, *QUICK, *options)
    assert done.returncode == 0, done.stderr
    return folder


def test_command_and_api_agree(out):
    data = pd.read_csv(EXAMPLE[0])
    fit = ppsbayes.fit("turnover", "pi", 100, ["paper", "log"], 7, data=data, draws=100, burn_in=200, min_ess=0)
    written = pd.read_csv(out / "summary.csv")
    assert list(written) == list(fit.summary)
    columns = ["estimate", "sd", "lower"]
    np.testing.assert_allclose(written[columns], fit.summary[columns], rtol=1e-13)


def test_every_file_records_its_origin(out):
    paths = list(out.rglob("*.h5"))
    assert {path.name for path in paths} == {"chain-0.h5", "weights.h5", "posterior.h5"}
    for path in paths:
        with h5py.File(path) as file:
            assert (file.attrs["format_version"], file.attrs["seed"]) == (3, "7")
            assert json.loads(file.attrs["settings"])["burn_in"] == 200
            assert json.loads(file.attrs["versions"])["ppsbayes"] == ppsbayes.__version__


def test_weights_keep_the_parts_of_c(out):
    with h5py.File(out / "turnover/paper/all/weights.h5") as file:
        parts = {name: values[...] for name, values in file["weights"].items()}
    np.testing.assert_allclose(-parts["log_weight"], parts["log_normal"] + parts["log_genz"] + parts["log_inner"])
    assert 0 < parts["error"].max() <= 0.02


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_posterior_opens_in_arviz_and_xarray(out):
    import arviz
    import xarray

    path = out / "turnover/log/posterior.h5"
    posterior = arviz.from_netcdf(path).posterior
    assert dict(posterior.population.sizes) == {"chain": 1, "draw": 20, "unit": 100}
    np.testing.assert_allclose(posterior.population.sum("unit"), posterior.total)
    with xarray.open_datatree(path, engine="h5netcdf") as tree:
        assert tree["strata/0/iterates"].log_weight.dims == ("iterate",)


def test_stored_files_of_format_1_still_give_their_summary(tmp_path):
    stored = ROOT / "tests/reference/format-1"
    expected = pd.read_csv(stored / "summary.csv").query("method == 'paper'")
    assert command("weights", stored / "chain-0.h5", "--out", tmp_path / "weights.h5").returncode == 0
    assert command("resample", stored / "weights.h5", "--out", tmp_path / "posterior.h5").returncode == 0
    for path in (stored / "posterior.h5", tmp_path / "posterior.h5"):
        rows = [row for row in summarize([read_posterior(path)], 0.95).rows if row.method == "paper"]
        np.testing.assert_allclose([row.estimate for row in rows], expected.estimate)


def test_names_stay_text_in_paths_and_spreadsheets(tmp_path):
    data = pd.read_csv(EXAMPLE[0]).rename(columns={"turnover": "=SUM(A1)/../x"})
    pd.concat([data.assign(area="@north", N=100), data.assign(area="../süd", N=100)]).to_csv(tmp_path / "s.csv")
    design = ["--y", "=SUM(A1)/../x", "--pi", "pi", "--stratum", "area", "--population-size", "N", "--method", "log"]
    done = command("fit", tmp_path / "s.csv", *design, *QUICK, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    summary = pd.read_csv(tmp_path / "out/summary.csv", keep_default_na=False)
    assert (set(summary.outcome), set(summary.stratum)) == ({"'=SUM(A1)/../x"}, {"", "'@north", "../süd"})
    assert {path.name for path in tmp_path.iterdir()} == {"s.csv", "out"}
    assert not list(tmp_path.rglob("chain-*.h5"))
    assert folder_name("a b") != folder_name("a/b")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["--y", "turnovr"], "turnover"),
        (["--draws", "many"], "--draws"),
        (["--drawz", "5"], "--draws"),
        (["--weight", "pi"], "exactly one of"),
        (["--constant", "exact"], "genz"),
        (["--population-size", "5"], "the sample has 10"),
        (["--seed", "1", "--seed", "2"], "--seed is given 2 times"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(tmp_path, change, message):
    example = EXAMPLE[:-2] if "--population-size" in change else EXAMPLE
    done = command("fit", *example, *change, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ppsbayes", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "fit" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "h5py", "mpi4py", "matplotlib"}


def test_the_example_is_what_its_script_makes():
    assert runpy.run_path(str(ROOT / "scripts/make_example.py"))["example"]()[0] == EXAMPLE[0].read_text()
