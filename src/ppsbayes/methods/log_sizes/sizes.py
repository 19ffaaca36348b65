"""The sizes of the unsampled units: one shape for all strata, each with its own known sum and its own spread."""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import SizeScale
from ppsbayes.methods.log_sizes.size_shape import LEAST_SPREAD, SizeShape
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.numerics.logs import softmax
from ppsbayes.numerics.mixed import stratum_sums
from ppsbayes.numerics.streams import stream
from ppsbayes.survey.outcome import Outcome

LOG_STRETCHES = np.linspace(-5.0, 1.5, 66)
# The priors for a stratum's log stretch between which the strata choose: regions are alike, and size classes are not.
STRETCH_CENTRES, STRETCH_SDS = np.linspace(-1.5, 0.25, 8), np.array([0.15, 0.25, 0.4, 0.6, 1.0, 1.6])
_PILOT_DRAWS, _SPREAD_DRAWS = 200, 16


class Sizes:
    """In stratum h, log π = level_h + stretch_h·r, where r has the shape and the level gives the known sum."""

    def __init__(self, outcome: Outcome) -> None:
        self.unsampled = np.array([sample.unsampled_count for sample in outcome.open_strata], dtype=float)
        self.totals = np.array([sample.unsampled_total for sample in outcome.open_strata])
        self.log_means, member, counts = np.log(self.totals / self.unsampled), outcome.membership, 1.0 - outcome.pi
        self.scale = SizeScale.of(outcome.pi, self.log_means)
        relative = np.log(outcome.pi) - self.log_means[member]
        self._stretch_chances = np.eye(LOG_STRETCHES.size)[[np.abs(LOG_STRETCHES).argmin()]]
        if self.unsampled.size > 1:
            # Where a few strata hold most units, as the lowest of size classes does, the shape should be theirs.
            odds = 1.0 / np.expm1(-self.log_means)
            relevance = np.minimum(1.5 * (self.unsampled @ odds) / self.unsampled.sum() / odds, 1.0)
            sizes, squares = stratum_sums(np.array([counts, counts * relative**2]), member, self.totals.size)
            # The likeliest s, if r ~ N(s²/2, s²) among the sampled units.
            pooled = max(
                math.sqrt(2.0 * (math.sqrt(1.0 + relevance @ squares / (relevance @ sizes)) - 1.0)), LEAST_SPREAD
            )
            self._stretch_chances = stretch_chances(sizes, squares, pooled)
            stretch = np.exp(self._stretch_chances @ LOG_STRETCHES)[member]
            relative = (relative - 0.5 * (pooled * stretch) ** 2) / stretch + 0.5 * pooled**2
            counts = counts * relevance[member]
        self.shape = SizeShape(relative, counts)
        self._pilot = self.draw(_PILOT_DRAWS, stream(0, "sizes"))

    def draw(self, count: int, rng: Generator) -> Arrays:
        """`shares` of r, (count, bins), and `stretches`, (count, strata)."""
        ends = self._stretch_chances.cumsum(axis=1)[:, :-1]
        picks = np.array([np.searchsorted(row, rng.random(count)) for row in ends]).T
        return {"shares": self.shape.draw(count, rng), "stretches": np.exp(LOG_STRETCHES[picks])}

    def typical(self) -> tuple[Floats, Floats]:
        """log π and the expected number of unsampled units, each (strata, bins), at the posterior's centre."""
        return self._binned(self._pilot["shares"].mean(axis=0), np.exp(self._stretch_chances @ LOG_STRETCHES))

    def few_draws(self) -> tuple[Floats, Floats]:
        """The same for each of a few draws, to show how much a sum over the sizes may vary."""
        return self._binned(self._pilot["shares"][:_SPREAD_DRAWS], self._pilot["stretches"][:_SPREAD_DRAWS])

    def parameters(self, draws: Arrays, log_units: Floats) -> Arrays:
        """Of the unsampled units' log sizes, where a stratum's size is exp(its `log_units`) times π."""
        shares, stretches, middles = draws["shares"], draws["stretches"], self.shape.middles
        mean = (shares @ middles)[:, None]
        variance = (shares @ middles**2)[:, None] - mean**2
        growth = shares @ np.exp(np.outer(middles, np.exp(LOG_STRETCHES)).clip(max=300.0))
        picks = np.searchsorted(LOG_STRETCHES, np.log(stretches) - 1e-6)
        means = log_units + self.log_means - np.log(np.take_along_axis(growth, picks, axis=1)) + stretches * mean
        weights = self.unsampled / self.unsampled.sum()
        centre = means @ weights
        squares = (means - centre[:, None]) ** 2 + stretches**2 * np.maximum(variance, 0.0)
        return {"log_size_mean": centre, "log_size_sd": np.sqrt(squares @ weights)}

    def _binned(self, shares: Floats, stretches: Floats) -> tuple[Floats, Floats]:
        stretched, shares = stretches[..., None] * self.shape.middles, shares[..., None, :]
        level = self.log_means - np.log(np.sum(shares * np.exp(stretched), axis=-1))
        return level[..., None] + stretched, self.unsampled[:, None] * shares


def stretch_chances(counts: Floats, squares: Floats, pooled: float) -> Floats:
    """(strata, LOG_STRETCHES): each stratum's posterior, taking its sizes for lognormal."""
    variance = (pooled * np.exp(LOG_STRETCHES)) ** 2
    likelihood = softmax(-0.5 * (counts[:, None] * (np.log(variance) + variance / 4) + squares[:, None] / variance))
    priors = softmax(-0.5 * ((LOG_STRETCHES - STRETCH_CENTRES[:, None, None]) / STRETCH_SDS[:, None]) ** 2)
    priors = priors.reshape(-1, LOG_STRETCHES.size)
    evidence = priors @ likelihood.T + 1e-300
    chances = likelihood * ((softmax(np.log(evidence).sum(axis=1))[:, None] / evidence).T @ priors)
    return chances / chances.sum(axis=1, keepdims=True)
