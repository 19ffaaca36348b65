"""Small domains that cut across the clusters of a self-weighting sample."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.measure import Line
from benchmarks.weak_spots.trials import fitted, judged, mean_line, repeated, with_truths
from ppsbayes.numerics.arrays import Floats

_DOMAINS = 10
_CLUSTERS = 2000
_UNITS_IN_CLUSTER = 50
_ROWS_IN_CLUSTER = _DOMAINS  # so that a domain expects one row for each cluster drawn


def _population(log_levels: Floats, rng: Generator) -> pd.DataFrame:
    """Lognormal values, with an intraclass correlation of about 0.1 in their logs."""
    cluster = np.repeat(np.arange(_CLUSTERS), _UNITS_IN_CLUSTER)
    domain = rng.integers(_DOMAINS, size=cluster.size)
    cluster_effects = rng.normal(0, scale=0.25, size=_CLUSTERS)
    y = rng.lognormal(log_levels[domain] + cluster_effects[cluster], sigma=0.7)
    return pd.DataFrame({"cluster": cluster, "domain": domain, "y": y})


def _two_stage_sample(population: pd.DataFrame, clusters: int, rng: Generator) -> pd.DataFrame:
    drawn = rng.choice(_CLUSTERS, clusters, replace=False)
    listed = population[population.cluster.isin(drawn)]
    return listed.groupby("cluster").sample(_ROWS_IN_CLUSTER, random_state=rng)


def small_domains() -> Iterator[Line]:
    for expected_rows in (30, 70, 100):
        rows = repeated(_shape_trial, 100, expected_rows).set_index("quantity")
        for quantity in ("gini", "quantile_0.1"):
            yield from judged(f"With clusters, `{quantity}` of a domain of {expected_rows} rows", rows.loc[quantity])


def _shape_trial(rng: Generator, expected_rows: int) -> pd.DataFrame:
    population = _population(rng.normal(0, scale=0.25, size=_DOMAINS), rng)
    sample = _two_stage_sample(population, clusters=expected_rows, rng=rng)
    return with_truths(fitted(sample, rng, cluster="cluster", domain="domain"), population, "domain")


def real_difference() -> Iterator[Line]:
    rows = repeated(_difference_trial, 200).set_index("method")
    for method in ("auto", "hajek"):
        own = rows.loc[method]
        what = f"A real difference of two means of 30 rows, by `{method}`"
        yield mean_line(f"{what}: share found", own.lower > 0, own)
        yield from judged(what, own)


def _difference_trial(rng: Generator) -> pd.DataFrame:
    """The first domain's values are half as large again as the others'."""
    levels = np.ones(_DOMAINS)
    levels[0] = 1.5
    population = _population(np.log(levels), rng)
    means = population.groupby("domain").y.mean()
    sample = _two_stage_sample(population, clusters=30, rng=rng)
    summary = fitted(sample, rng, cluster="cluster", domain="domain", comparisons=[("0", "1")])
    return summary.query("domain == '0 - 1' and quantity == 'mean'").assign(truth=means[0] - means[1])
