"""What domains and strata do to the shape of the whole population."""

from collections.abc import Iterator

import pandas as pd
from numpy.random import Generator

from benchmarks.measure import Line
from benchmarks.weak_spots.groups import banded_population
from benchmarks.weak_spots.trials import fitted_pps, judged, lognormal_sizes, of_whole, pps_sample, repeated, truths
from ppsbayes.settings import Settings

_SHAPES = ["quantile_0.1", "median", "quantile_0.9", "gini"]
_CHANGES = {"another seed": None, "four random domains": "random", "four size bands": "domain"}


def naming_domains() -> Iterator[Line]:
    moves = repeated(_naming_trial, 40)
    for change in _CHANGES:
        what = f"The median move of the whole's quantiles and Gini with {change}, in sds"
        yield Line(what, moves[change].median(), f"at most {moves[change].max():.2f}")


def _naming_trial(rng: Generator) -> pd.DataFrame:
    """With the default number of draws, on which the move from another seed depends."""
    sample = pps_sample(banded_population(rng), 150, rng)
    sample["random"] = rng.integers(4, size=len(sample))

    def shapes(domain: str | None) -> pd.DataFrame:
        summary = fitted_pps(sample, rng, draws=Settings().draws, domain=domain)
        return of_whole(summary).loc["auto"].loc[_SHAPES]

    plain = shapes(None)
    moves = {change: (shapes(domain).estimate - plain.estimate) / plain.sd for change, domain in _CHANGES.items()}
    return pd.DataFrame(moves).abs()


def many_domains() -> Iterator[Line]:
    rows = repeated(_domains_trial, 12).sort_index()
    yield from judged("With 1,000 domains for 2,000 rows, the whole's median", rows.loc["auto", "median"])


def _domains_trial(rng: Generator) -> pd.DataFrame:
    """The sizes are much alike, so most of the spread of y is noise. The domains are random."""
    population = lognormal_sizes(40_000, sigma=0.4, rng=rng)
    population["y"] = population["size"] * rng.lognormal(0, sigma=0.7, size=len(population))
    population["domain"] = rng.integers(1000, size=len(population))
    summary = fitted_pps(pps_sample(population, 2000, rng), rng, domain="domain")
    return of_whole(summary).join(truths(population.y), on="quantity")


def strata_of_two() -> Iterator[Line]:
    rows = repeated(_pairs_trial, 8).sort_index()
    for method in ("auto", "hajek"):
        what = f"With 1,000 strata of two rows, the whole's 10% quantile by `{method}`"
        yield from judged(what, rows.loc[method, "quantile_0.1"])


def _pairs_trial(rng: Generator) -> pd.DataFrame:
    """y is size times lognormal noise that is as spread as the sizes are. The strata are alike."""
    population = lognormal_sizes(40_000, sigma=1.0, rng=rng, strata=1000)
    population["y"] = population["size"] * rng.lognormal(0, sigma=1.0, size=len(population))
    summary = fitted_pps(pps_sample(population, 2, rng), rng)
    return of_whole(summary).join(truths(population.y), on="quantity")
