"""The parts of `log` against simulation-based calibration, direct convolution and quadrature."""

from dataclasses import replace

import numpy as np
import pytest
from monte_carlo import LIMIT, batch_means, worst_gap
from scipy import fft, special, stats

from ppsbayes.methods.log_sizes import outcome_chain as chain
from ppsbayes.methods.log_sizes.grid import density_basis
from ppsbayes.methods.log_sizes.model import LogSizes
from ppsbayes.methods.log_sizes.outcomes import PRIOR, OutcomeRegression, spline_basis
from ppsbayes.methods.log_sizes.populations import draw_counts
from ppsbayes.methods.log_sizes.size_chain import LOG_SD_SD
from ppsbayes.methods.model import MONITOR
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample

SCORES = np.linspace(-2, 2, 14)
BASIS = spline_basis(SCORES)
SBC_PRIOR = (1.0, *PRIOR[1:3], 0.5, *PRIOR[4:])  # narrower where the real one is all but flat


def draw_from_prior(rng):
    line_sd, bend_sd, fan_sd, scale_sd, weight, offset_sd, degrees = SBC_PRIOR
    scale, count = rng.lognormal(0, scale_sd), chain.COMPONENTS
    mixture = [rng.dirichlet([weight] * count), rng.normal(0, offset_sd * scale, count)]
    sds = scale * np.sqrt(degrees / rng.chisquare(degrees, count))
    coefficients = [rng.normal(0, line_sd, 2), rng.normal(size=len(BASIS) - 2)]
    return np.concatenate([[rng.normal(0, bend_sd), rng.normal(0, fan_sd), scale], *mixture, sds, *coefficients])


def parts(state):
    coefficients = state[chain.COEFFICIENTS :]
    curve = coefficients[:2] @ BASIS[:2] + state[chain.BEND] * coefficients[2:] @ BASIS[2:]
    return curve, np.exp(state[chain.FAN] * SCORES), *np.split(state[chain.SHARES : chain.COEFFICIENTS], 3)


def state_features(state, log_y):
    curve, spread, shares, offsets, sds = parts(state)
    errors = ((log_y - curve) / spread)[:, None]
    fit = np.sum(np.log(np.exp(-0.5 * ((errors - offsets) / sds) ** 2) / sds @ shares / spread + 1e-300))
    means = (curve + spread * (shares @ offsets))[[0, 7]]
    return [*means, abs(state[chain.BEND]), state[chain.FAN], state[chain.SCALE], shares @ sds**2, shares.max(), fit]


def calibration_p_value(prior_used):
    """The truth's rank among the posterior draws is uniform for a right sampler."""
    rng, ranks = np.random.default_rng(1), []
    for _ in range(400):
        true_state = draw_from_prior(rng)
        curve, spread, shares, offsets, sds = parts(true_state)
        members = rng.choice(chain.COMPONENTS, SCORES.size, p=shares)
        log_y, kept = curve + spread * rng.normal(offsets[members], sds[members]), np.empty((11, true_state.size))
        chain.run_outcome_chain(log_y, BASIS, SCORES, prior_used, draw_from_prior(rng), 60, kept, rng)
        drawn = np.array([state_features(state, log_y) for state in kept[4:]])
        ranks.append(np.sum(drawn < state_features(true_state, log_y), axis=0))
    return min(stats.chisquare(np.bincount(column, minlength=8)).pvalue for column in np.transpose(ranks))


def test_outcome_chain_is_calibrated():
    assert calibration_p_value(SBC_PRIOR) > 1e-3


def test_outcome_chain_without_its_fan_is_not_calibrated():
    assert calibration_p_value((*SBC_PRIOR[:2], 0.02, *SBC_PRIOR[3:])) < 1e-6


PI = np.array([0.15, 0.3, 0.45, 0.6, 0.8])
SAMPLE = Sample(np.array([1.0, 3.0, 2.0, 7.0, 6.0]), PI, np.empty(0), 10, 5.0)


def convolved_sizes(grid):
    """Parameters from the prior, weighted by the sample and by convolving the unsampled sizes on a lattice."""
    rng, count, unsampled, cells = np.random.default_rng(2), 200_000, SAMPLE.unsampled_count, 100
    precision, mean = rng.lognormal(0, 2 * LOG_SD_SD, count), 2 * rng.standard_t(2, count)
    coefficients = np.column_stack([mean * precision, precision, rng.normal(size=(count, 6))])
    log_shares = special.log_softmax(coefficients @ density_basis(grid.middles), axis=1)
    normaliser = coefficients @ density_basis(grid.middles)[:, 0] - log_shares[:, 0]
    log_weight = coefficients @ density_basis(grid.scores(PI)).sum(axis=1) - PI.size * normaliser
    # The flat prior on the mean is drawn from a t. Unlikely draws are thinned out, and the rest weighted up for it.
    log_kept = np.minimum(log_weight - np.quantile(log_weight, 0.9), 0)
    kept = rng.random(count) < np.exp(log_kept)
    shares, log_weight = np.exp(log_shares[kept]), (log_weight - log_kept - stats.t.logpdf(mean / 2, 2))[kept]

    hats = np.maximum(1 - np.abs(grid.sizes[:, None] * cells - np.arange(cells + 1)), 0) * (1 - grid.sizes[:, None])
    one, logged = (fft.rfft(shares * factor @ hats, 1024) for factor in (1, np.log(grid.sizes)))
    others, at = one ** (unsampled - 1), round(SAMPLE.unsampled_total * cells)
    density, log_moment = (fft.irfft(others * last)[:, at] for last in (one, logged))
    density = np.maximum(density, 1e-15)
    return batch_means(np.column_stack([log_moment / density, shares @ grid.middles]), log_weight + np.log(density))


def our_sizes(model):
    rng = np.random.default_rng(3)
    state = model.start(rng)
    for round_index in range(model.warm_up_rounds):
        state = model.warm_up(state, round_index, rng)
    draws = model.draw(state, 6000, rng)[1]
    counts = draw_counts(model._shares(draws, unsampled=True), model._offsets, SAMPLE.unsampled_count, rng)
    features = [counts @ np.log(model.grid.sizes) / SAMPLE.unsampled_count, model._shares(draws) @ model.grid.middles]
    return batch_means(np.column_stack(features), model.weigh(draws, rng)["log_weight"])


def test_sizes_match_direct_convolution_and_need_the_chance_of_being_left_out():
    model = LogSizes(Outcome.of(SAMPLE), Settings())
    expected = convolved_sizes(model.grid)
    assert worst_gap(our_sizes(model), expected) < LIMIT
    model._table[1] = 0.0
    assert worst_gap(our_sizes(model), expected) > LIMIT


def test_chance_of_a_zero_matches_importance_sampling_from_the_prior():
    rng = np.random.default_rng(4)
    y = np.where(np.isin(np.arange(14), [0, 1, 4]), 0.0, rng.lognormal(size=14))
    prior = rng.normal(0, [3.0, 1.5], (200_000, 2))
    logits = prior[:, :1] + prior[:, 1:] * SCORES
    log_likelihood = special.log_expit(np.where(y == 0, logits, -logits)).sum(axis=1)
    expected = batch_means(np.hstack([prior, prior**2]), log_likelihood)
    for scores, agrees in ((SCORES, True), (1.2 * SCORES, False)):
        drawn = OutcomeRegression(y, np.full(14, 0.1), scores).draw_zero_logits(40_000, rng)
        assert (worst_gap(batch_means(np.hstack([drawn, drawn**2])), expected) < LIMIT) == agrees


def skewed_sample(rng, population_size=3000, size=60):
    pi = rng.lognormal(0.8, 0.9, size)
    pi *= size / population_size / np.exp(0.4)
    y = 50 * pi**0.8 * rng.lognormal(0, 0.6, size) * (rng.random(size) > 0.2)
    return Sample(y, pi, np.empty(0), population_size, float(size))


def test_drawn_populations_have_the_mean_that_the_parameters_imply():
    rng = np.random.default_rng(5)
    sample, settings = skewed_sample(rng), Settings(draws=400, min_ess=0)
    draws = run_chain(Outcome.of(sample), "log", settings).block()
    y = LogSizes(Outcome.of(sample), settings).unsampled(draws, rng)
    ratio, error = batch_means((y.mean(axis=1) / draws[MONITOR])[:, None])
    assert abs(ratio[0] - 1) < LIMIT * error[0] < 0.01
    assert np.mean(y == 0) == pytest.approx(0.2, abs=0.12)


@pytest.mark.parametrize("population_size", [61, 63, 3000])
def test_drawn_sizes_make_up_the_total_exactly(population_size):
    """When y is the size itself, every drawn population must have the known total."""
    rng = np.random.default_rng(6)
    sample = skewed_sample(rng)
    rest = min(sample.unsampled_total, 0.05 * (population_size - 60))
    sample = replace(sample, y=sample.pi, population_size=population_size, expected_size=sample.pi.sum() + rest)
    settings = Settings(draws=50, min_ess=0, burn_in=1000)
    y = LogSizes(Outcome.of(sample), settings).unsampled(run_chain(Outcome.of(sample), "log", settings).block(), rng)
    np.testing.assert_allclose(y.sum(axis=1), rest, rtol=1e-6)
