"""Drawing a sample, fitting it, and judging many such fits against the truth."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ppsbayes
from benchmarks.measure import Line
from ppsbayes.populations.measure import measure_units
from ppsbayes.quantities import Quantities
from ppsbayes.study.sampling import draw_units
from ppsbayes.survey.design.probabilities import probabilities_from_sizes

_DRAWS = 400  # the default `min_ess`; more samples are a better use of the time than more draws
_QUANTITIES = Quantities(quantiles=(0.1, 0.9), gini=True)


def lognormal_sizes(units: int, sigma: float, rng: Generator, strata: int = 1) -> pd.DataFrame:
    """A population that has no outcome yet. Its strata have equally many units."""
    ids = np.arange(units)
    return pd.DataFrame({"id": ids, "size": rng.lognormal(0, sigma, units), "stratum": ids % strata})


def pps_sample(population: pd.DataFrame, per_stratum: int, rng: Generator) -> pd.DataFrame:
    """Systematic in a random order, with the columns `pi` and `N` added."""
    parts = []
    for _, stratum in population.groupby("stratum"):
        sizes = stratum["size"].to_numpy()
        pi, _ = probabilities_from_sizes(sizes, sizes.sum(), per_stratum)
        drawn = draw_units(pi, "shuffled", rng)
        parts.append(stratum.iloc[drawn].assign(pi=pi[drawn], N=len(stratum)))
    return pd.concat(parts)


def fitted(sample: pd.DataFrame, rng: Generator, draws: int = _DRAWS, **given: Any) -> pd.DataFrame:
    """The summary of y, with a seed of its own."""
    seed = int(rng.integers(2**31))
    shapes = {"quantiles": _QUANTITIES.quantiles, "gini": _QUANTITIES.gini}
    return ppsbayes.fit("y", data=sample, seed=seed, draws=draws, **shapes, **given).summary


def fitted_pps(sample: pd.DataFrame, rng: Generator, **given: Any) -> pd.DataFrame:
    return fitted(sample, rng, pi="pi", stratum="stratum", population_size="N", **given)


def of_whole(summary: pd.DataFrame) -> pd.DataFrame:
    """The whole population's rows, by method and quantity."""
    return summary.query("stratum == '' and domain == ''").set_index(["method", "quantity"])


def truths(y: pd.Series) -> pd.Series:
    return pd.Series(measure_units(y.to_numpy(), _QUANTITIES), name="truth").rename_axis("quantity")


def with_truths(summary: pd.DataFrame, population: pd.DataFrame, by: str) -> pd.DataFrame:
    """The default method's rows of each "stratum" or "domain", with the column `truth`."""
    by_label = {str(label): truths(y) for label, y in population.groupby(by).y}
    true = pd.concat(by_label, names=[by]).reset_index()
    return summary.query("method == 'auto'").merge(true, on=[by, "quantity"])


def repeated(trial: Callable[..., pd.DataFrame], samples: int, *arguments: Any) -> pd.DataFrame:
    """The rows of so many trials, with the number of each in the column `sample`."""
    trials = (trial(np.random.default_rng(number), *arguments).assign(sample=number) for number in range(samples))
    return pd.concat(trials)


def mean_line(what: str, values: pd.Series, rows: pd.DataFrame) -> Line:
    """The rows of one sample err together, so the standard error is that between samples."""
    by_sample = values.groupby(rows["sample"].to_numpy()).mean()
    return Line(what, values.mean(), f"± {by_sample.sem():.3f}, from {by_sample.size} samples")


def judged(what: str, rows: pd.DataFrame) -> Iterator[Line]:
    covered = rows.truth.between(rows.lower, rows.upper)
    yield mean_line(f"{what}: coverage", covered, rows)
    yield mean_line(f"{what}: relative bias", rows.estimate / rows.truth - 1, rows)
    yield mean_line(f"{what}: share flagged", ~rows.reliable, rows)
    yield mean_line(f"{what}: share missed with no flag", rows.reliable & ~covered, rows)
