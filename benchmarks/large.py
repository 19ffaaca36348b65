"""The default method on very large populations and frames, and what its parts imply for many ranks."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import surveys
from benchmarks.measure import MPIEXEC, PPSBAYES, Line, compared, cpu_time, duration, require, run_process
from benchmarks.ranks import PROJECTED_RANKS, gather_seconds, workers
from ppsbayes.settings import Settings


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
    small, large = (_fit(surveys.simulated(units, 1000), **surveys.EVERYTHING)[0] for units in (10**5, 10**7))
    yield compared("That fit at N = 10,000,000, against N = 100,000", large, small, 1.5)


def _fit_with_frame(survey: surveys.Survey, ranks: int = 1, **given: Any) -> tuple[float, float, str]:
    assert survey.frame is not None
    with tempfile.TemporaryDirectory() as folder:
        survey.frame.to_csv(path := Path(folder) / "frame.csv", index=False)
        columns = {"frame": path, "id": "id", "size": "size", "domain": "domain", "population_size": None, "pi": None}
        return _fit(survey, ranks, **columns, **given)


def frame() -> Iterator[Line]:
    small, large = (surveys.simulated(units, 1000, domains=100) for units in (10**5, 10**6))
    _fit_with_frame(small, draws=20, min_ess=0)  # compiles
    (before, *_), (after, megabytes, _) = map(_fit_with_frame, (small, large))
    yield compared("A frame of 1,000,000 with 100 domains, against one of 100,000", after, before, 12)
    yield Line("Its peak memory in MB", megabytes, "", at_most=2000)


def frame_ranks() -> Iterator[Line]:
    """Without a frame a fit is too short to share out."""
    survey, draws, few_draws = surveys.simulated(10**5, 1000, domains=100), Settings().draws, 20
    few = min(_fit_with_frame(survey, draws=few_draws, min_ess=0)[0] for _ in range(2))  # the first may compile
    runs = [_fit_with_frame(survey, ranks) for ranks in (1, 2) * 3]
    require(len({summary for *_, summary in runs}) == 1, "two ranks differ from one")
    (alone, _), (shared, megabytes) = (np.median([run[:2] for run in runs[first::2]], axis=0) for first in (0, 1))
    detail = f"{duration(shared)} against {duration(alone)}"
    yield Line("A frame of 100,000 with 100 domains, on two ranks against one", alone / shared, detail, at_least=1.8)
    yield Line("Its peak memory in MB a rank", megabytes, "", at_most=1000)

    # At this N a block is one population. T(R) = serial + max(⌈M/workers⌉·population, M·gather).
    population, gather = (alone - few) / (draws - few_draws), gather_seconds()
    serial = few - few_draws * population
    yield Line("Cost model: seconds that are serial", serial, "measured")
    yield Line("Cost model: ms for a population", 1e3 * population, "measured")
    for count in PROJECTED_RANKS:
        seconds = serial + max(math.ceil(draws / workers(count)) * population, draws * gather)
        yield Line(f"Projection: seconds of that fit with R = {count:,}", seconds, "")
