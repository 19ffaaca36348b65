"""The package against `plain.py`, which is the method as docs/methods.md states it."""

from functools import cache
from itertools import islice
from types import SimpleNamespace

import numpy as np
import plain
import pytest
from scipy import stats
from simulated import FALSE_ALARMS, frame_of, sample_of

import ppsbayes
from ppsbayes.methods.default import constants
from ppsbayes.methods.default.sampler import Sampler
from ppsbayes.survey.design.probabilities import probabilities_from_sizes
from ppsbayes.survey.from_arrays import survey_from_arrays

CASES = {
    "amounts": {"rows": [40]},
    "counts": {"rows": [40], "kind": "counts"},
    "strata and domains": {"rows": [20, 40], "domains": 3},
    "known domain sizes": {"rows": [20, 40], "domains": 3, "known": True},
    "yes and no": {"rows": [60], "domains": 2, "kind": "yes and no"},
    "frame": {"rows": [20, 30], "domains": 2, "framed": True},
}
QUANTILES = {"quantile_0.1": 0.1, "median": 0.5, "quantile_0.9": 0.9}
UNITS = 600
FAST_DRAWS = 3000
PLAIN_DRAWS = 800
QUADRATURE = 2e-3  # the package's few nodes give k to about 1e-3, and the degrees of freedom hold k²
MOST_COMPARISONS = 400  # in this file
LIMIT = stats.norm.isf(FALSE_ALARMS / 2 / MOST_COMPARISONS)  # 4.7 Monte Carlo standard errors


def population(rng, strata, domains, kind):
    units = frame_of(UNITS, rng, 1.1, strata)
    units["domain"] = rng.choice(domains, UNITS, p=np.arange(2, domains + 2) / np.arange(2, domains + 2).sum())
    units["x"] = rng.lognormal(0, 0.5, UNITS)
    y = 5 * units["size"] ** 0.7 * units.x * rng.lognormal(0.3 * units.stratum - 0.4 * units.domain, 0.4)
    kinds = {"amounts": y, "counts": rng.poisson(y), "yes and no": rng.random(UNITS) < y / (y + 60)}
    return units.assign(y=np.asarray(kinds[kind], dtype=float))


def simulate(rng, rows, domains=1, kind="amounts", known=False, framed=False):
    """One sample, as the package and the plain version take it."""
    units = population(rng, len(rows), domains, kind)
    sample = sample_of(units, rows, rng)
    given = {"stratum": "stratum"} if len(rows) > 1 else {}
    given |= {"domain": "domain"} if domains > 1 else {}
    if framed:
        for stratum, own in units.groupby("stratum")["size"]:
            units.loc[own.index, "pi"] = probabilities_from_sizes(own.to_numpy(), own.sum(), rows[stratum])[0]
        given |= {"data": sample[["id", "y"]], "frame": units.drop(columns=["y", "pi"]), "covariates": "x"}
        unsampled = units.drop(sample.index).drop(columns="y").sort_values(["stratum", "id"])
        return given | {"id": "id", "size": "size"}, plain.rows_of(sample, frame=unsampled)
    sizes = np.bincount(units.domain) if known else None
    given |= {"domain_size": dict(enumerate(sizes))} if known else {}
    return given | {"data": sample, "pi": "pi", "population_size": "N"}, plain.rows_of(sample, domain_sizes=sizes)


@cache
def case(name):
    return simulate(np.random.default_rng([1, list(CASES).index(name)]), **CASES[name])


def measures(y, yes_no):
    found = {"total": y.sum(), "mean": y.mean()}
    if yes_no:
        return found
    y, ranks = np.sort(y), np.arange(y.size)
    found["gini"] = (2 * ranks + 1 - y.size) @ y / (y.size * y.sum())
    return found | dict(
        zip(QUANTILES, np.interp(np.multiply([*QUANTILES.values()], y.size - 1), ranks, y), strict=True)
    )


def plain_draws(name, count):
    """By (partition, group, quantity)."""
    given, d = case(name)
    sampled, draws = d.sample[["y", "stratum", "domain"]].to_numpy().T, {}
    for unsampled in islice(plain.populations(d, np.random.default_rng(2)), count):
        y, stratum, domain = np.concatenate([sampled, unsampled], axis=1)
        groups = {("whole", 0): y}
        for by, labels in ("stratum", stratum), ("domain", domain):
            groups |= {(by, g): y[labels == g] for g in range(int(labels.max()) + 1) if by in given}
        for place, own in groups.items():
            for quantity, value in measures(own, d.yes_no).items():
                draws.setdefault((*place, quantity), []).append(value)
    return draws


@cache
def fast_draws(name):
    given, d = case(name)
    asked = {} if d.yes_no else {"gini": True, "quantiles": [0.1, 0.9]}
    fit = ppsbayes.fit("y", **given, **asked, draws=FAST_DRAWS, resamples=FAST_DRAWS, min_ess=0)
    posterior = fit._posterior(None, None)  # `draws` does not give the strata's
    draws = {("whole", 0, quantity): values.to_numpy() for quantity, values in fit.draws().items()}
    for by, found in ("stratum", posterior.resampled_by_stratum), ("domain", posterior.resampled_by_domain):
        draws |= {(by, g, quantity): own for quantity, values in found.items() for g, own in enumerate(values.T)}
    return draws


def standard_errors_apart(first, second):
    """In centre and in spread, by the rank scores of Wilcoxon and of Ansari and Bradley.

    Ranks have a known Monte Carlo error whatever the tails and ties, and the draws may have no variance.
    """
    ranks = stats.rankdata(np.r_[first, second].astype(np.float32))  # so that rounding breaks no ties
    for aspect, scores in ("centre", ranks), ("spread", np.abs(ranks - ranks.mean())):
        error = scores.std(ddof=1) * np.sqrt(1 / len(first) + 1 / len(second))
        yield aspect, (scores[: len(first)].mean() - scores[len(first) :].mean()) / error if error else 0.0


def monte_carlo_gaps(name, count):
    fast, slow = fast_draws(name), plain_draws(name, count)
    return {(*key, aspect): gap for key in slow for aspect, gap in standard_errors_apart(fast[key], slow[key])}


def correction_gaps(name):
    """Centres, tails and surprises are in standard errors of the correction, and the rest are relative."""
    given, d = case(name)
    sampler = Sampler(survey_from_arrays("y", **given).outcomes_checked()["y"])
    fit, unit = plain.working_model(d), sampler.sampled.unit
    pairs = {"whole": (sampler.whole, [plain.whole_correction(d, fit)])}
    for by, partition in ("stratum", "strata"), ("domain", "domains"):
        if by in given:
            pairs[by] = sampler.parts[partition], list(plain.group_corrections(d, fit, vars(d)[by]))
    gaps = {"prediction": unit * sampler.fit.total / fit.total - 1}
    for by, (fast, slow) in pairs.items():
        for g, t in enumerate(slow):
            sd, surprises = np.sqrt(t.V), t.f * np.maximum(t.P - t.X, 0)
            gaps[by, g, "centre"] = (unit * fast.centres[g] - t.c) / sd
            gaps[by, g, "variance"] = unit**2 * fast.variances[g] / t.V - 1
            gaps[by, g, "rows' share"] = (unit**2 * fast.other_variances[g] - t.W) / t.V
            gaps[by, g, "degrees"] = fast.degrees[g] / t.nu - 1
            gaps[by, g, "tails"] = np.abs(unit * fast.tails[:, g] - t.tails).max() / sd
            gaps[by, g, "surprises"] = np.abs(unit * fast.surprises[:, g] - surprises).max() / sd
    return gaps


def beyond(limit, gaps):
    return {key: float(gap) for key, gap in gaps.items() if not abs(gap) <= limit}


def with_constants(**changed):
    """For the plain version alone."""
    return {"C": SimpleNamespace(**vars(constants) | changed)}


@pytest.mark.parametrize("name", CASES)
def test_the_corrections_agree(name):
    assert not beyond(QUADRATURE, correction_gaps(name))


@pytest.mark.parametrize("name", CASES)
def test_the_posteriors_agree(name):
    gaps = monte_carlo_gaps(name, PLAIN_DRAWS)
    assert not beyond(LIMIT, gaps)


def test_the_limit_allows_for_every_comparison():
    places = sum(len(plain_draws(name, 1)) for name in CASES)
    assert 2 * places <= MOST_COMPARISONS


WRONG_CORRECTIONS = {
    "nothing is trimmed": with_constants(TRIM=0.0),
    "the evidence is not tempered": with_constants(EVIDENCE_TEMPER=1.0),
    "the effects are nearly normal": with_constants(EFFECT_DEGREES=30.0),
}
WRONG_DRAWS = {
    "sizes are not smoothed": ("amounts", with_constants(SIZE_SMOOTHING=0.0)),
    "the totals are not met": ("amounts", {"meeting": lambda d, y, stays, count, *_: np.repeat(y, count)}),
    "the weights are not random": ("counts", {"random_weights": lambda d, rng: (np.ones(d.n), rng.normal(size=d.n))}),
    "there are no surprises": ("yes and no", with_constants(UNSEEN_CHANCE=0.0)),
    "donors are of any rank": ("frame", with_constants(WINDOW_RATE=1.0)),
}


@pytest.mark.parametrize("fault", WRONG_CORRECTIONS)
def test_a_wrong_correction_is_told_apart(fault, monkeypatch):
    """By one case or another, since one sample may give a step nothing to do."""
    for attribute, wrong in WRONG_CORRECTIONS[fault].items():
        monkeypatch.setattr(plain, attribute, wrong)
    assert any(max(map(abs, correction_gaps(name).values())) > QUADRATURE for name in CASES)


@pytest.mark.parametrize("fault", WRONG_DRAWS)
def test_a_wrong_draw_is_told_apart(fault, monkeypatch):
    name, changes = WRONG_DRAWS[fault]
    for attribute, wrong in changes.items():
        monkeypatch.setattr(plain, attribute, wrong)
    assert max(map(abs, monte_carlo_gaps(name, PLAIN_DRAWS).values())) > LIMIT
