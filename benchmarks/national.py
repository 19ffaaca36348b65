"""`ppsbayes fit` on a national survey: against R's survey package, on two ranks, and at ten times the size."""

import resource
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.measure import MPIEXEC, PPSBAYES, Line, compared, duration, require, run_process
from benchmarks.national_survey import National

_KEYS = ["outcome", "domain", "quantity"]
_SAME = 1e-8  # relative: the comparators have R's formulas
_FARTHEST = 3.0  # standard errors between a fitted estimate and the direct one, from which it is shrunk
_SD_RATIOS = (0.7, 1.3)  # of the median fitted sd to the direct one
_REPEATS = 3
_TINY = National(rows=400, clusters=40, strata=4, domains=2, outcomes=1)


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def national() -> Iterator[Line]:
    """The sides take turns, and the quickest run of each counts: a shared machine's speed changes by the minute."""
    _fitted_once(_TINY)  # compiles the kernels
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = National().command(folder)
        runs = [(*_on_one_and_two_ranks(command, folder), _checked_in_r(folder)) for _ in range(_REPEATS)]
        one, two, in_r = map(min, zip(*runs, strict=True))
        yield compared("A national survey, against R's svyby", one.cpu, in_r, 1.0)
        yield Line("Its peak memory, MB", one.megabytes, "", at_most=1000)
        detail = f"{duration(one.wall)} against {duration(two.wall)}"
        yield Line("The same on two ranks, against one", one.wall / two.wall, detail, at_least=1.7)

        command = National(replicates=80).command(folder)
        runs = [(_fitted(command, folder), _checked_in_r(folder)) for _ in range(_REPEATS)]
        replicated, in_r = map(min, zip(*runs, strict=True))
        yield compared("With 80 replicate weights, against svrepdesign", replicated.cpu, in_r, 0.5)
        yield Line("Its peak memory, MB", replicated.megabytes, "")


def _on_one_and_two_ranks(command: list[object], folder: Path) -> tuple[Cost, Cost]:
    one = _fitted(command, folder)
    alone = (folder / "fit/summary.csv").read_bytes()
    two = _fitted(command, folder, ranks=2)
    require((folder / "fit/summary.csv").read_bytes() == alone, "two ranks gave another summary than one")
    return one, two


def national_growth() -> Iterator[Line]:
    """A tiny fit's time is taken off, since starting up would hide the growth."""
    _fitted_once(_TINY)  # compiles the kernels
    start = _quickest(_TINY)
    usual = National(rows=20_000, clusters=1_000, outcomes=3)  # ten times its rows are the most that a sample may have
    before = _quickest(usual)
    for what, field in (("rows", "rows"), ("clusters", "clusters"), ("outcomes", "outcomes"), ("cells", "domains")):
        after = _fitted_once(replace(usual, **{field: 10 * getattr(usual, field)}))
        yield compared(f"Ten times a survey's {what}: time", after.cpu - start.cpu, before.cpu - start.cpu, 12)
        detail = f"{after.megabytes:,.0f} MB against {before.megabytes:,.0f} MB"
        yield Line(f"Ten times a survey's {what}: memory", after.megabytes / before.megabytes, detail, at_most=12)


def _quickest(survey: National) -> Cost:
    """The difference between two short runs is mostly noise."""
    return min(_fitted_once(survey) for _ in range(_REPEATS))


def _fitted(command: list[object], folder: Path, ranks: int = 1) -> Cost:
    shutil.rmtree(folder / "fit", ignore_errors=True)  # or its files would be used again
    launcher = [MPIEXEC, "-n", ranks] if ranks > 1 else []
    before = _children_cpu()
    wall, megabytes = run_process(*launcher, *PPSBAYES, *command, one_core=ranks == 1)
    return Cost(_children_cpu() - before, wall, megabytes)


def _children_cpu() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _fitted_once(survey: National) -> Cost:
    """Checked against the weighted means of its domains."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost = _fitted(survey.command(folder), folder)
        sample = pd.read_csv(folder / "sample.csv")
        weighted = sample[survey.amounts + survey.answers].mul(sample.weight, axis=0).groupby(sample.domain).sum()
        means = weighted.div(sample.groupby("domain").weight.sum(), axis=0).rename_axis(columns="outcome")
        direct = means.stack().rename("estimate").reset_index().assign(quantity="mean").set_index(_KEYS)
        hajek = _rows(folder, "hajek", direct)
        require(np.allclose(hajek.estimate, direct.estimate, rtol=_SAME, atol=0), "hajek is not the weighted mean")
        _require_near(_rows(folder, "auto", direct), hajek)
    return cost


def _checked_in_r(folder: Path) -> float:
    """R's CPU seconds."""
    command = ["Rscript", Path(__file__).with_suffix(".R"), folder / "sample.csv", folder / "r.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    require(done.returncode == 0, f"R's survey package (Debian: r-cran-survey) failed: {done.stderr}")
    theirs = pd.read_csv(folder / "r.csv").set_index(_KEYS)
    hajek = _rows(folder, "hajek", theirs)
    for column in ("estimate", "sd"):
        require(np.allclose(hajek[column], theirs[column], rtol=_SAME, atol=0), f"hajek's {column} is not R's")
    _require_near(_rows(folder, "auto", theirs), theirs)
    return float(done.stdout)


def _rows(folder: Path, method: str, like: pd.DataFrame) -> pd.DataFrame:
    """The method's rows of domains, in the order of `like`."""
    summary = pd.read_csv(folder / "fit/summary.csv", usecols=[*_KEYS, "method", "estimate", "sd"])
    rows = summary[(summary.method == method) & summary.domain.notna()].astype({"domain": int})
    return rows.set_index(_KEYS).loc[like.index]


def _require_near(fitted: pd.DataFrame, direct: pd.DataFrame) -> None:
    gap = np.max(np.abs(fitted.estimate - direct.estimate).to_numpy() / np.maximum(fitted.sd, direct.sd).to_numpy())
    require(gap <= _FARTHEST, f"a fitted estimate is {gap:.1f} standard errors from the direct one")
    for quantity, ratio in (fitted.sd / direct.sd).groupby("quantity").median().items():
        require(_SD_RATIOS[0] <= ratio <= _SD_RATIOS[1], f"the fitted sd of a {quantity} is {ratio:.2f} of the direct")
