"""Strata and domains of single units that have few rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.measure import Line
from benchmarks.weak_spots.trials import (
    fitted,
    fitted_pps,
    judged,
    lognormal_sizes,
    mean_line,
    pps_sample,
    repeated,
    with_truths,
)


def smallest_size_band() -> Iterator[Line]:
    rows = repeated(_band_trial, 200).query("domain == '0' and quantity == 'gini'")
    yield mean_line("The smallest size band: rows", rows.sampled, rows)
    yield mean_line("The smallest size band: share of the units", rows.share_of_units, rows)
    yield from judged("Its Gini", rows)


def banded_population(rng: Generator) -> pd.DataFrame:
    """Four bands of size. In each, y over size is lognormal with its own level, and spread most in the smallest."""
    edges = [0.8, 2.5, 7.0]
    levels = np.array([1.0, 1.5, 1.2, 0.8])
    sigmas = np.array([0.7, 0.5, 0.35, 0.2])
    population = lognormal_sizes(6000, sigma=1.2, rng=rng)
    band = np.digitize(population["size"], edges)
    return population.assign(domain=band, y=levels[band] * population["size"] * rng.lognormal(0, sigmas[band]))


def _band_trial(rng: Generator) -> pd.DataFrame:
    population = banded_population(rng)
    summary = fitted_pps(pps_sample(population, 150, rng), rng, domain="domain")
    return with_truths(summary, population, "domain").assign(share_of_units=(population.domain == 0).mean())


def domains_of_a_frame() -> Iterator[Line]:
    for expected_rows in (30, 70, 100):
        rows = repeated(_frame_trial, 30, expected_rows).query("quantity == 'gini'")
        yield from judged(f"With a frame, the Gini of a domain of {expected_rows} rows", rows)


def _frame_trial(rng: Generator, expected_rows: int) -> pd.DataFrame:
    """Lognormal domains that differ in level. y follows the root of size, and one unit in 15 is drawn."""
    domains = 20
    sample_size = domains * expected_rows
    population = lognormal_sizes(15 * sample_size, sigma=0.5, rng=rng)
    population["domain"] = rng.integers(domains, size=len(population))
    log_levels = rng.normal(0, scale=0.25, size=domains)
    population["y"] = np.sqrt(population["size"]) * rng.lognormal(log_levels[population.domain], sigma=0.65)
    sample = pps_sample(population, sample_size, rng)[["id", "y"]]
    summary = fitted(sample, rng, frame=population.drop(columns="y"), id="id", size="size", domain="domain")
    return with_truths(summary, population, "domain")


def odd_stratum() -> Iterator[Line]:
    rows = repeated(_odd_stratum_trial, 200).query("stratum == '0' and quantity == 'total'")
    yield from judged("The total of a stratum that is twice the rest", rows)


def _odd_stratum_trial(rng: Generator) -> pd.DataFrame:
    """y is size times lognormal noise, and twice that in the first of twelve strata. Each has 8 rows."""
    population = lognormal_sizes(2400, sigma=0.8, rng=rng, strata=12)
    level = np.where(population.stratum == 0, 2.0, 1.0)
    population["y"] = level * population["size"] * rng.lognormal(0, sigma=0.5, size=len(population))
    return with_truths(fitted_pps(pps_sample(population, 8, rng), rng), population, "stratum")
