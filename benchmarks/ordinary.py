"""The default method on an ordinary survey: against rstanarm, and as strata, outcomes and the rest are added."""

import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import surveys
from benchmarks.measure import PPSBAYES, Line, compared, require, run_process


def stan() -> Iterator[Line]:
    survey = surveys.stratified()
    seconds, total = survey.timed()
    with tempfile.TemporaryDirectory() as folder:
        survey.sample.to_csv(path := Path(folder) / "sample.csv", index=False)
        done = subprocess.run(["Rscript", Path(__file__).with_name("stan.R"), path], capture_output=True, text=True)
    require(done.returncode == 0, done.stderr)
    their_seconds, their_draws, their_total = map(float, done.stdout.split())
    require(abs(their_total / survey.truths["total"] - 1) < 0.25, "rstanarm is far from the total")
    ours = total.ess / seconds
    theirs = their_draws / their_seconds
    what = "Effective draws of the total a CPU second, in 40 strata, against `stan_glmer`"
    yield Line(what, ours / theirs, f"{ours:,.0f} against {theirs:,.0f}", at_least=5)


def ordinary() -> Iterator[Line]:
    survey = surveys.stratified()
    rng = np.random.default_rng(1)
    sample = survey.sample
    flat = replace(survey, sample=sample.assign(stratum=0, N=sample.groupby("stratum").N.first().sum()))
    one, without = np.min([(survey.timed(1)[0], flat.timed(1)[0]) for _ in range(15)], axis=0)
    yield compared("A fit in 40 strata, against the same units in none", one, without, 1.5)

    more = {f"y{k}": np.round(sample.y * rng.lognormal(0, 0.5, len(sample)), 2) for k in range(9)}
    survey = replace(survey, sample=sample.assign(**more))
    names = ["y", *more]
    ten, one = np.min([(survey.timed(1, y=names)[0], survey.timed(1)[0]) for _ in range(5)], axis=0)
    yield compared("Ten outcomes against one, in a warm process", ten, one, 5)
    commands = []
    for outcomes in (names, names[:1]) * 3:
        with tempfile.TemporaryDirectory() as name:
            commands.append(run_process(*PPSBAYES, *survey.command(Path(name), y=outcomes))[0])
            survey.check(pd.read_csv(Path(name) / "fit/summary.csv"))
    yield compared("Ten outcomes against one, by `ppsbayes fit`", min(commands[::2]), min(commands[1::2]), 5)


def growth() -> Iterator[Line]:
    steps = {
        "n": ((100_000, 1000), (100_000, 10_000)),
        "N": ((3000, 300), (30_000, 300)),
        "strata": ((20_000, 2000, 100), (20_000, 2000, 1000)),
        "domains": ((20_000, 2000, 1, 100), (20_000, 2000, 1, 1000)),
    }
    for what, shapes in steps.items():
        given = {"domain": "domain"} if what == "domains" else {}
        before, after = (surveys.simulated(*shape).timed(1, **given)[0] for shape in shapes)
        first = next(small for small, large in zip(*shapes, strict=True) if small != large)
        yield compared(f"Ten times {what}, from {first:,}", after, before, 12)
