"""Terminals, permissions and memory."""

import contextlib
import os
import pty
import shutil
import sys

import pytest
from processes import OBEYING_PERMISSIONS, PPSBAYES, REPOSITORY, Process, homeless, mpiexec, read_only, run
from small_runs import COLUMNS, EXAMPLE, fit_command, read_csv, write_config

import ppsbayes
from ppsbayes.workflow.resources import memory_mb

# From /proc, because getrusage counts the memory of the parent at the fork.
WITH_PEAK = """
import atexit, os, re
atexit.register(lambda: os.write(1, re.search(rb"VmHWM.*\\n", open("/proc/self/status", "rb").read())[0]))
import ppsbayes.__main__
"""


@pytest.mark.usefixtures("answer")
def test_progress_is_a_bar_on_a_terminal_and_lines_in_a_log(tmp_path):
    ours, theirs = pty.openpty()
    shown = b""
    with Process(*fit_command(tmp_path / "terminal"), stderr=theirs, env={"TERM": "xterm", "COLUMNS": 120}) as fit:
        os.close(theirs)
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                shown += chunk
        fit.finish()
    assert any("paper weights" in line and "━" in line and "100%" in line for line in shown.decode().splitlines())

    log = run(*fit_command(tmp_path / "log")).output
    assert 'paper weights, outcome "turnover": 1200 of 1200' in log
    assert "\x1b" not in log


def test_workflow_runs_from_a_read_only_install_with_no_writable_home(tmp_path):
    install, home, work = tmp_path / "my install", tmp_path / "home", tmp_path / "work"
    shutil.copytree(REPOSITORY / "src/ppsbayes", install / "ppsbayes")
    for name in ("workflow", "config", "cluster"):
        shutil.copytree(REPOSITORY / name, install / "ppsbayes/project" / name)
    shutil.copy(REPOSITORY / "Snakefile", install / "ppsbayes/project")
    home.mkdir()
    environment = homeless(home) | {"PYTHONPATH": install, "PPSBAYES_CACHE_DIR": tmp_path}

    with read_only(install, home):
        assert run(*OBEYING_PERMISSIONS, "touch", home / "file", check=False).code != 0
        run(*OBEYING_PERMISSIONS, PPSBAYES, "init", work, env=environment)
        # With equal probabilities there are few kernels for this copy to compile.
        read_csv(EXAMPLE).assign(pi=0.1).to_csv(work / "config/example.csv")
        sample = {"file": "config/example.csv", **COLUMNS}
        write_config(work, samples={"one": sample}, methods=["paper"], ranks=1, settings={"draws": 100})
        run(*OBEYING_PERMISSIONS, PPSBAYES, "run", cwd=work, env=environment)
        study = ["study", "--setting=0.5,0.5,0,1,0.3", "--method=ht", "--replicates=2", "--out=study"]
        figures = run(*OBEYING_PERMISSIONS, PPSBAYES, *study, cwd=work, env=environment)

    assert "<html" in (work / "results/one/report.html").read_text()
    assert "MPLCONFIGDIR" not in figures.output
    assert list(tmp_path.glob("*/matplotlib/fontlist*"))


@pytest.mark.usefixtures("answer")
def test_a_ranks_memory_does_not_grow_with_the_iterates(tmp_path):
    size, few, many = 4000, 100, 2100  # 64 MB more of populations
    sample = read_csv(EXAMPLE)
    sample.assign(pi=sample.pi * 100 / size).to_csv(tmp_path / "sample.csv")
    peaks = {}
    ppsbayes.log_constant([1.0, 2.0, 3.0], 1.0, 6.0, 1, estimator="fourier")  # compiling would mask any growth
    for draws in (few, many):
        chain, columns = tmp_path / f"{draws}.h5", ["--y=turnover", "--pi=pi", f"--population-size={size}"]
        settings = ["--method=paper", f"--draws={draws}", "--burn-in=10"]
        run(PPSBAYES, "chain", tmp_path / "sample.csv", *columns, *settings, "--out", chain)
        weights = ["weights", chain, "--constant=fourier", "--out", tmp_path / f"weights-{draws}.h5"]
        lines = run(*mpiexec(2), sys.executable, "-c", WITH_PEAK, *weights).output.splitlines()
        peaks[draws] = [int(line.split()[1]) / 1000 for line in lines if line.startswith("VmHWM")]
    assert len(peaks[many]) == 2
    assert max(peaks[many]) - max(peaks[few]) < 12
    assert max(peaks[many]) < memory_mb(size, many, attempt=1)
