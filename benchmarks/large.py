"""The default method on very large populations and frames, and what its parts imply for many ranks."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ppsbayes
from benchmarks import cases, surveys
from benchmarks.measure import MPIEXEC, PPSBAYES, Line, compared, cpu_time, duration, require, run_process
from benchmarks.ranks import PROJECTED_RANKS, gather_seconds, workers
from ppsbayes.methods import model_class
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain


def _fit(survey: surveys.Survey, ranks: int = 1, **given: Any) -> tuple[float, float, str]:
    """Wall seconds, peak MB and the summary of `ppsbayes fit`."""
    with tempfile.TemporaryDirectory() as name:
        launcher, summary = [MPIEXEC, "-n", ranks] * (ranks > 1), Path(name) / "fit/summary.csv"
        measured = run_process(*launcher, *PPSBAYES, *survey.command(Path(name), **given), one_core=ranks == 1)
        survey.check(pd.read_csv(summary))
        return *measured, summary.read_text()


def million() -> Iterator[Line]:
    survey, rng = surveys.simulated(10**6, 1000), np.random.default_rng(1)
    survey.timed(1, **surveys.EVERYTHING)  # compiles
    runs = []
    for _ in range(3):
        variates = 10 * cpu_time(lambda: [rng.lognormal(size=10**6)[0] for _ in range(100)])[0]
        runs.append((variates, *_fit(survey, **surveys.EVERYTHING)[:2]))
    variates, seconds, megabytes = np.median(runs, axis=0)
    what = "`ppsbayes fit` with quantiles and Gini, N = 1,000,000, against NumPy's 1,000 × N lognormals"
    yield compared(what, seconds, variates, 0.3)
    yield Line("Its peak memory in MB", megabytes, "", at_most=1000)
    yield compared(
        "Its time against N = 100,000", seconds, _fit(surveys.simulated(10**5, 1000), **surveys.EVERYTHING)[0], 12
    )

    drawn, settings = cases.draw(cases.SKEWED, 10**6, 1000), Settings(draws=20, min_ess=0, every_unit=True)
    chain, model = run_chain(drawn.outcome, "log", settings), model_class("log")(drawn.outcome, settings)
    times = []
    for row in range(20):
        seconds, y = cpu_time(model.unsampled, chain.block(slice(row, row + 1)), rng)
        require(abs((y.sum() + drawn.y.sum()) / drawn.true_total - 1) < 0.1, "a drawn population misses the total")
        times.append(seconds)
    what = "Drawing 1,000,000 units one by one, against as many of NumPy's lognormals"
    yield compared(what, float(np.median(times)), variates / 1000, 2)

    times = []
    for setting in (cases.MIDDLING, cases.SKEWED):
        drawn = cases.draw(setting, 100_000, 200)
        seconds, fit = cpu_time(ppsbayes.fit, drawn.y, drawn.pi, drawn.population_size)
        surveys.Survey(pd.DataFrame(), {"total": drawn.true_total}).check(fit.summary)
        times.append(seconds)
    yield compared("`auto` at N = 100,000 with sizes linear in y, against skewed sizes", *times, 2)


def ten_million() -> Iterator[Line]:
    survey, draws = surveys.simulated(10**7, 1000), Settings().draws
    few = _fit(survey, 2, draws=20, min_ess=0, **surveys.EVERYTHING)[0]
    runs = [_fit(survey, ranks, **surveys.EVERYTHING) for ranks in (1, 2) * 3]
    require(len({summary for *_, summary in runs}) == 1, "two ranks differ from one")
    (alone, _), (shared, megabytes) = (np.median([run[:2] for run in runs[first::2]], axis=0) for first in (0, 1))
    detail = f"{duration(shared)} against {duration(alone)}"
    yield Line("That fit at N = 10,000,000, on two ranks against one", alone / shared, detail, at_least=1.8)
    yield Line("Its peak memory in MB a rank", megabytes, "", at_most=1000)

    # At this N a block is one population. T(R) = serial + max(⌈M/workers⌉·population, M·gather).
    population, gather = (alone - few) / (draws - 10), gather_seconds()
    serial = few - 10 * population
    yield Line("Cost model: seconds that are serial", serial, "measured")
    yield Line("Cost model: ms for a population", 1e3 * population, "measured")
    for count in PROJECTED_RANKS:
        seconds = serial + max(math.ceil(draws / workers(count)) * population, draws * gather)
        yield Line(f"Projection: seconds of that fit with R = {count:,}", seconds, "")


def frame() -> Iterator[Line]:
    runs = []
    for units in (10**5, 10**6):
        survey = surveys.simulated(units, 1000, domains=100)
        assert survey.frame is not None
        with tempfile.TemporaryDirectory() as folder:
            survey.frame.to_csv(path := Path(folder) / "frame.csv", index=False)
            given = {"frame": path, "id": "id", "size": "size", "domain": "domain", "population_size": None, "pi": None}
            if not runs:
                _fit(survey, draws=10, min_ess=0, **given)  # compiles
            runs.append(_fit(survey, **given))
    (before, *_), (after, megabytes, _) = runs
    yield compared("A frame of 1,000,000 with 100 domains, against one of 100,000", after, before, 12)
    yield Line("Its peak memory in MB", megabytes, "", at_most=2000)
