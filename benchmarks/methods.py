"""The methods beyond the paper's: mixing, whole fits, and very large populations."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ppsbayes
from benchmarks import cases
from benchmarks.measure import PPSBAYES, Line, cpu_time, duration, require, run_process
from ppsbayes.methods import model_class
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain


def _checked_total(summary: pd.DataFrame, method: str, drawn: cases.Drawn) -> pd.Series:
    total = summary[(summary.method == method) & (summary.quantity == "total")].iloc[0]
    # The published algorithm is timed as it is; it may well miss.
    require(method == "paper" or abs(total.estimate - drawn.true_total) < 4 * total.sd, f"{method} misses the total")
    return total


def _timed_fit(drawn: cases.Drawn, method: str) -> tuple[float, pd.Series]:
    seconds, fit = cpu_time(ppsbayes.fit, drawn.y, drawn.pi, drawn.population_size, method)
    return seconds, _checked_total(fit.summary, method, drawn)


def mixing() -> Iterator[Line]:
    for method in ("paper", "linear", "log", "auto"):
        _timed_fit(cases.draw(cases.MIDDLING, 100, 10), method)
    for size, count, samples, target in ((100, 10, 5, 5), (10_000, 100, 1, 50)):
        rates = {}
        for method in ("linear", "paper"):
            fits = [_timed_fit(cases.draw(cases.MIDDLING, size, count, seed), method) for seed in range(samples)]
            rates[method] = sum(total.ess for _, total in fits) / sum(seconds for seconds, _ in fits)
        what = f"Effective draws of the mean a CPU second, `linear` against `paper`, N = {size:,}"
        yield Line(
            what, rates["linear"] / rates["paper"], f"{rates['linear']:,.4g} against {rates['paper']:.3g}", target
        )
    for size, count, limit in ((100, 10, 2), (6000, 100, 10)):
        for setting in (cases.MIDDLING, cases.SKEWED):
            seconds, total = _timed_fit(cases.draw(setting, size, count), "auto")
            what = f"CPU seconds of a warm `auto` fit, N = {size:,}, {'linear' if setting else 'skewed'} sizes"
            yield Line(what, seconds, f"it chose `{total.model}`", at_most=limit)


def large() -> Iterator[Line]:
    drawn, settings, rng = (
        cases.draw(cases.SKEWED, 10**6, 1000),
        Settings(draws=20, min_ess=0),
        np.random.default_rng(1),
    )
    chain, model = run_chain(drawn.outcome, "log", settings), model_class("log")(drawn.outcome, settings)
    times = []
    for row in range(20):
        seconds, y = cpu_time(model.unsampled, chain.block(slice(row, row + 1)), rng)
        require(abs((y.sum() + drawn.y.sum()) / drawn.true_total - 1) < 0.1, "a drawn population misses the total")
        times.append((seconds, cpu_time(rng.lognormal, size=10**6)[0]))
    seconds, numpy_seconds = np.median(times, axis=0)
    detail = f"{duration(seconds)} against {duration(numpy_seconds)}"
    yield Line(
        "Drawing a population of 1,000,000 with `log`, against NumPy's lognormals",
        seconds / numpy_seconds,
        detail,
        at_most=2,
    )

    runs = []
    for sample in (cases.draw(cases.SKEWED, 10**5, 1000), drawn):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(run_process(*PPSBAYES, "fit", *sample.arguments(Path(folder)), "--method=log", "--out", folder))
            _checked_total(pd.read_csv(Path(folder) / "summary.csv"), "log", sample)
    (before, _), (after, megabytes) = runs
    yield Line("Seconds of `ppsbayes fit --method log`, N = 1,000,000, n = 1,000", after, "one core", at_most=180)
    yield Line("Its peak memory in MB", megabytes, "", at_most=1000)
    yield Line(
        "Its time against N = 100,000", after / before, f"{duration(after)} against {duration(before)}", at_most=12
    )


def start_up() -> Iterator[Line]:
    example = [Path(__file__).parents[1] / "config/example.csv", "--y=turnover", "--pi=pi", "--population-size=100"]
    times = []
    for _ in range(6):
        with tempfile.TemporaryDirectory() as folder:
            seconds = run_process(*PPSBAYES, "fit", *example, "--out", folder)[0]
            require((Path(folder) / "report.html").exists(), "the fit wrote no report")
        times.append((seconds, run_process(sys.executable, "-c", "import numpy, numba, pandas, h5py, matplotlib")[0]))
    seconds, imports = np.median(times[1:], axis=0)
    what = "`ppsbayes fit` on the example, against importing numpy, numba, pandas, h5py and matplotlib"
    yield Line(what, seconds / imports, f"{duration(seconds)} against {duration(imports)}", at_most=2)
