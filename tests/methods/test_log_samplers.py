"""Each sampler of `log` against importance sampling from its prior, a closed form, or repeated data."""

import itertools

import numpy as np
import pytest
from monte_carlo import LIMIT, batch_means, worst_gap
from scipy import special, stats

from ppsbayes.methods.log_sizes import size_shape, split
from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.curves import TABLE_SCORES, TABLE_STEP, places_of, spline, spline_sds
from ppsbayes.methods.log_sizes.domain_kernel import assign_domains
from ppsbayes.methods.log_sizes.magnitudes import Magnitudes
from ppsbayes.methods.log_sizes.model import LogSizes
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.shape import Shape
from ppsbayes.methods.log_sizes.size_kernel import draw_places
from ppsbayes.methods.unit_sets import UnitSets, single_units
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample

with_control = pytest.mark.parametrize("right", [True, False], ids=["right", "control"])


def seen_at(scores, strata=1):
    size = scores.size
    membership = np.arange(size) * strata // size
    return Seen(scores, np.full(size, 20.0), membership, 0 * membership, np.empty((0, size)), strata, 0)


def keys(count, rng):
    return rng.integers(2**64, size=count, dtype=np.uint64)


@with_control
def test_the_size_shape_matches_importance_sampling_from_its_prior(right):
    rng, relative = np.random.default_rng(1), np.array([-0.9, -0.2, 0.1, 0.3, 0.4, 0.8, 1.1, 1.9])
    ours = size_shape.SizeShape(relative, np.ones(8))
    free = rng.normal(size_shape.PRIOR_MEAN, size_shape.PRIOR_SD, (30_000, size_shape.PRIOR_MEAN.size))
    bent, (low, high) = free @ ours.basis[1:], np.full((2, len(free), 1), [[[-40.0]], [[40.0]]])
    for _ in range(18):  # by bisection, the tilt at which the mean size is the known one
        tilt = (low + high) / 2
        too_large = special.softmax(bent + tilt * ours.basis[0], axis=1) @ np.exp(ours.middles[:, None]) > 1
        low, high = np.where(too_large, low, tilt), np.where(too_large, tilt, high)
    logs = bent + tilt * ours.basis[0]
    log_likelihood = np.hstack([tilt, free]) @ ours.sums - 8 * special.logsumexp(logs + ours.middles, axis=1)
    features = np.column_stack([ours.middles, ours.middles**2, ours.middles < -1.5])
    expected = batch_means(special.softmax(logs, axis=1) @ features, log_likelihood)
    if not right:
        ours.sums, ours.count = 3 * ours.sums, 3 * ours.count
    found = batch_means(np.vstack([ours.draw(200, rng) for _ in range(40)]) @ features)
    assert (worst_gap(found, expected) < LIMIT) == right


@pytest.mark.parametrize("in_sets", [False, True])
@with_control
def test_drawn_sizes_follow_their_shares_and_have_each_stratums_sum(right, in_sets):
    rng, edges = np.random.default_rng(2), np.linspace(-3, 2, 65)
    shares = special.softmax(-0.5 * ((edges[1:] + 0.4) / 0.8) ** 2)
    runs = UnitSets(np.array([0, 3, 7003, 13_003]), np.array([1.0, 2.0, 1.0]), np.array([0, 1, 3]))
    sets, totals = runs if in_sets else single_units(np.array([3, 20_000])), np.array([0.02, 100.0])
    stretches, places = np.array([[0.5, 1.0 if right else 1.1]]), np.empty((1, sets.starts[-1]))
    draw_places(shares[None], edges, stretches, sets, totals, (-5.0, 1.0), keys(1, rng), places)
    log_pi = np.repeat(TABLE_SCORES[0] + TABLE_STEP * places[0] - 5.0, sets.copies_by_set)
    np.testing.assert_allclose(np.add.reduceat(np.exp(log_pi), [0, 3]), totals)
    relative = log_pi[3:] - log_pi[3:].mean() + shares @ (edges[1:] + edges[:-1]) / 2
    fits = stats.kstest(relative, lambda x: np.interp(x, edges, np.append(0, shares.cumsum()))).pvalue
    assert (fits > 1e-3) == right


@pytest.mark.parametrize("strata", [1, 3])
@with_control
def test_a_split_matches_importance_sampling_from_its_prior(right, strata, monkeypatch):
    rng, count = np.random.default_rng(3), 200_000
    seen, events = seen_at(np.tile(np.linspace(-1.5, 1.5, 6), 3), strata), np.isin(np.arange(18), [4, 5, 9, 11, 14])
    priors = np.array(list(itertools.product(split.SLOPE_SDS, split.BENDS, split.EFFECT_SDS if strata > 1 else [0.0])))
    picks = rng.integers(len(priors), size=count)
    sds = np.array([spline_sds(split.LEVEL_SD, slope, bend) for slope, bend, _ in priors])[picks]
    logits = rng.normal(0, sds) @ seen.terms + (priors[picks, 2:] * rng.normal(size=(count, strata)))[:, seen.strata]
    log_likelihood = special.log_expit(np.where(events, logits, -logits)).sum(axis=1)
    if not right:
        monkeypatch.setattr(split, "SLOPE_SDS", (0.3, 0.6))
    fitted = split.Split(events, seen)
    drawn = [fitted.draw(200, rng) for _ in range(20)]
    ours = np.vstack([one["terms"] @ seen.terms + one["strata"][:, seen.strata] for one in drawn])
    expected, found = (special.expit(values[:, [0, 5, 8, 17]]) for values in (logits, ours))
    assert (worst_gap(batch_means(found, batches=20), batch_means(expected, log_likelihood)) < LIMIT) == right


@with_control
def test_the_curve_of_magnitudes_covers_the_true_one_as_often_as_it_claims(right):
    rng, ends, covered = np.random.default_rng(4), spline(np.array([-2.0, 1.0])), []
    for _ in range(200):
        seen, slope = seen_at(rng.normal(size=40), 4), rng.normal(0.8, 0.3)
        y = np.exp(slope * seen.scores + rng.normal(0, 0.2, 4)[seen.strata] + rng.normal(0, 0.5, 40))
        rises = Magnitudes(y, False, seen).draw(200, rng)["terms"] @ ends @ [-1, 1]
        rises = rises if right else (rises + rises.mean()) / 2
        covered.append(np.quantile(rises, 0.05) < 3 * slope < np.quantile(rises, 0.95))
    assert (0.84 < np.mean(covered) < 0.98) == right


def outcome_of(y, pi, count):
    return Outcome.of(Sample(y, pi, np.empty(0), count, float(y.size)))


@with_control
def test_the_kernel_draws_the_values_that_the_model_describes(right):
    """`simulate` is the model in plain NumPy. At one size, the two must give one distribution."""
    rng = np.random.default_rng(5)
    pi = 0.02 * rng.lognormal(0.2, 0.6, 45)
    outcome = outcome_of(pi * rng.lognormal(0, 0.7, 45) * rng.choice([-1, 0, 1, 1], 45), pi, 2250)
    seen = LogSizes(outcome, Settings()).seen
    shape = Shape(outcome, seen, Covariates(outcome), np.array([0, 1]))
    draws = shape.draw(20_000, rng)
    ours = shape.unsampled(draws, places_of(np.array([[0.5 if right else 0.8]])), np.empty((0, 0), np.int16), rng)[0]
    expected = shape.simulate(draws, seen_at(np.array([0.5])), rng)
    assert (stats.ks_2samp(ours.ravel(), expected.ravel()).pvalue > 1e-3) == right


@with_control
def test_domains_are_drawn_with_their_chances(right):
    rng, mixes, slopes = np.random.default_rng(6), np.array([[5.0, 3, 1, 1, 2], [1, 0, 0, 4, 4]]), np.linspace(-1, 1, 5)
    scores, starts, codes = np.tile([-1.0, 1.5], 10_000), np.array([0, 10_000, 20_000]), np.empty((1, 20_000), np.int16)
    given = mixes[None] + 1e-100, slopes[None] * (1.0 if right else 0.8)
    assign_domains(*given, np.empty(0, np.int64), places_of(scores)[None], starts, keys(1, rng), codes)
    chances = mixes[:, None] * stats.norm.pdf([[-1.0], [1.5]], slopes)
    expected = (5000 * chances / chances.sum(axis=2, keepdims=True)).ravel()
    found = np.bincount(10 * (np.arange(20_000) // 10_000) + 5 * (scores > 0) + codes[0], minlength=20)
    assert (stats.chisquare(found[expected > 0], expected[expected > 0], ddof=3).pvalue > 1e-3) == right


@with_control
def test_in_a_simple_random_sample_the_total_has_the_textbook_posterior(right):
    """For normal values that is Student's t about the expanded mean, with the finite-population correction."""
    rng = np.random.default_rng(7)
    y = 50 + 4 * stats.norm.ppf((np.arange(300) + 0.5) / 300)
    model = LogSizes(outcome_of(y, np.full(300, 0.5), 600), Settings())
    totals = model.unsampled(model.draw({}, 3000, rng)[1], rng).sum(axis=1) + y.sum()
    sd = 600 * y.std(ddof=1) * np.sqrt((0.5 if right else 1.0) / 300)
    gaps = (np.quantile(totals, [0.025, 0.5, 0.975]) - 600 * y.mean()) / sd - [-1.97, 0, 1.97]
    assert (np.abs(gaps).max() < 0.3) == right
