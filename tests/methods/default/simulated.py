"""Simulated frames, pps samples of them, and how answers fare over many samples.

A check over samples allows for their Monte Carlo error, so that a method which just keeps its promise fails it about
once in a thousand seeds.
"""

from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

import ppsbayes
from ppsbayes.study.sampling import draw_units
from ppsbayes.survey.design.probabilities import probabilities_from_sizes

FALSE_ALARMS = 1e-3
COVERAGE = 0.93  # that the method promises of a 95% interval
GINI_COVERAGE = 0.90


def frame_of(count, rng, spread=1.0, strata=1):
    size = rng.lognormal(0, spread, count)
    return pd.DataFrame({"id": np.arange(count), "size": size, "stratum": np.arange(count) % strata})


def skewed(rng, count=1500, strata=1, noise=0.5, power=0.8):
    frame = frame_of(count, rng, 1.1, strata)
    return frame.assign(y=frame["size"] ** power * rng.lognormal(rng.normal(0, 0.2, strata)[frame.stratum], noise))


def sample_of(frame, per_stratum, rng):
    """`per_stratum` is one sample size, or a list of them."""
    parts, strata = [], frame.groupby("stratum")
    for (_, units), count in zip(strata, np.broadcast_to(per_stratum, len(strata)), strict=True):
        pi = probabilities_from_sizes(units["size"].to_numpy(), units["size"].sum(), count)[0]
        parts.append(units.assign(pi=pi, N=len(units)).iloc[draw_units(pi, "shuffled", rng)])
    return pd.concat(parts)


def quick_fit(*arguments, **given):
    """With few draws, and without the rows of the ignorable model, which would take most of the time."""
    with mock.patch("ppsbayes.stages.summarize.fit_ignorable", return_value=None):
        return ppsbayes.fit(*arguments, **{"draws": 200, "min_ess": 0} | given)


def fit_sample(sample, y="y", **given):
    design = {"pi": "pi", "population_size": "N", "stratum": "stratum"}
    return quick_fit(y, data=sample, **design | given)


def fit_with_frame(sample, frame, y="y", **given):
    listed = frame.drop(columns=y)
    return quick_fit(y, data=sample[["id", y]], frame=listed, id="id", size="size", **given)


def repeated(frame, per_stratum, repeats, rng, fit=fit_sample, **given):
    """The summaries of so many samples, end to end, with the number of each in the column `repeat`."""
    fits = (fit(sample_of(frame, per_stratum, rng), seed=k, **given) for k in range(repeats))
    return pd.concat([each.summary.assign(repeat=k) for k, each in enumerate(fits)], ignore_index=True)


def rows(summary, method="auto", quantity="total", stratum="", domain=""):
    keys = {"method": method, "quantity": quantity, "stratum": stratum, "domain": domain}
    return summary[np.logical_and.reduce([summary[name] == value for name, value in keys.items()])]


def row(fit, quantity="total", method="auto", **place):
    return rows(fit.summary, method, quantity, **place).iloc[0]


def measured(y, quantity, weights=None):
    """A quantity of the summary, by its definition. With weights, its direct estimate."""
    order = np.argsort(y := np.asarray(y, dtype=float))
    y, w = y[order], np.ones(y.size) if weights is None else np.asarray(weights)[order]
    name, _, number = ("quantile_0.5" if quantity == "median" else quantity).rpartition("_")
    if name == "quantile":
        how = {} if weights is None else {"weights": w, "method": "inverted_cdf"}
        return np.quantile(y, float(number), **how)
    if name == "share_above":
        return w @ (y > float(number)) / w.sum()
    if quantity == "gini":
        return w @ (y * (2 * w.cumsum() - w - w.sum())) / (w.sum() * (w @ y))
    return {"total": w @ y, "mean": w @ y / w.sum(), "units": w.sum()}[quantity]


def judged(summary, frame, quantity="total", by=None, method="auto", y="y"):
    """The rows of the whole, or `by` "stratum" or "domain", with the frame's value in the column `truth`."""
    if by is None:
        return rows(summary, method, quantity).assign(truth=measured(frame[y], quantity))
    truths = {str(label): measured(values, quantity) for label, values in frame.groupby(by)[y]}
    own = summary[(summary.method == method) & (summary.quantity == quantity) & summary[by].isin(truths)]
    return own.assign(truth=own[by].map(truths))


def assert_covers(answers, promised=COVERAGE):
    """The rows count as independent, which those of different samples or groups nearly are."""
    covered = np.sum((answers.lower <= answers.truth) & (answers.truth <= answers.upper))
    assert len(answers) >= 8
    assert covered >= stats.binom.ppf(FALSE_ALARMS, len(answers), promised), f"{covered} of {len(answers)} cover"


def assert_mean_within(values, least=-np.inf, most=np.inf):
    values = np.asarray(values, dtype=float)
    margin = stats.t.isf(FALSE_ALARMS, values.size - 1) * stats.sem(values)
    assert least - margin <= values.mean() <= most + margin, f"the mean is {values.mean():.4g} ± {margin:.2g}"


def assert_error_ratio(ours, theirs, most):
    """Of the RMSEs, as a geometric mean over places. Its standard error is the jackknife's, over the samples."""
    first, second = (
        each.assign(loss=(each.estimate - each.truth) ** 2).pivot(
            index="repeat", columns=["stratum", "domain"], values="loss"
        )
        for each in (ours, theirs)
    )
    first, second = first.where(second.notna(), 0.0), second.fillna(0.0)
    log_ratio = 0.5 * np.log(first.sum() / second.sum()).mean()
    left_out = 0.5 * np.log((first.sum() - first) / (second.sum() - second)).mean(axis=1)
    margin = stats.t.isf(FALSE_ALARMS, len(first) - 1) * left_out.std(ddof=0) * np.sqrt(len(first) - 1)
    assert log_ratio <= np.log(most) + margin, f"the ratio is {np.exp(log_ratio):.3f}, ×/÷ {np.exp(margin):.2f}"


def quantile_error(probability, draws):
    """The Monte Carlo standard error of a normal's quantile, in its sds."""
    return np.sqrt(probability * (1 - probability) / draws) / stats.norm.pdf(stats.norm.ppf(probability))
