"""Simulated frames, pps samples of them, and how answers fare over many samples."""

import numpy as np
import pandas as pd

import ppsbayes
from ppsbayes.study.sampling import draw_units
from ppsbayes.survey.design.probabilities import probabilities_from_sizes

QUICK = {"draws": 200, "min_ess": 0}


def frame_of(count, rng, spread=1.0, strata=1):
    size = rng.lognormal(0, spread, count)
    return pd.DataFrame({"id": np.arange(count), "size": size, "stratum": np.arange(count) % strata})


def sample_of(frame, per_stratum, rng):
    parts = []
    for _, units in frame.groupby("stratum"):
        pi = probabilities_from_sizes(units["size"].to_numpy(), units["size"].sum(), per_stratum)[0]
        parts.append(units.assign(pi=pi, N=len(units)).iloc[draw_units(pi, "shuffled", rng)])
    return pd.concat(parts)


def fit_sample(sample, y="y", **given):
    design = {"pi": "pi", "population_size": "N", "stratum": "stratum"}
    return ppsbayes.fit(y, data=sample, **design | QUICK | given)


def repeated(frame, per_stratum, repeats, rng, fit=fit_sample, **given):
    """The summaries of so many samples, end to end."""
    return pd.concat([fit(sample_of(frame, per_stratum, rng), seed=k, **given).summary for k in range(repeats)])


def rows(summary, method="auto", quantity="total", stratum="", domain=""):
    keys = {"method": method, "quantity": quantity, "stratum": stratum, "domain": domain}
    return summary[np.logical_and.reduce([summary[name] == value for name, value in keys.items()])]


def coverage(answers, truth):
    return np.mean((answers.lower <= truth) & (truth <= answers.upper))


def rmse(answers, truth):
    return np.sqrt(np.mean((answers.estimate - truth) ** 2))


def interval_score(answers, truth):
    miss = np.maximum(answers.lower - truth, 0) + np.maximum(truth - answers.upper, 0)
    return np.mean(answers.upper - answers.lower + 40 * miss)


def against_best(summary, truth, measure):
    return measure(rows(summary), truth) / min(measure(rows(summary, name), truth) for name in ("ht", "hajek", "greg"))
