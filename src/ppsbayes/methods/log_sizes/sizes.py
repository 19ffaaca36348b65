"""The sizes of the unsampled units: read from a frame, or modelled with one shape for all strata."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.curves import SizeScale, places_of
from ppsbayes.methods.log_sizes.size_kernel import draw_places
from ppsbayes.methods.log_sizes.size_shape import LEAST_SPREAD, SizeShape
from ppsbayes.methods.unit_sets import single_units, unit_sets
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.numerics.hierarchy import draw_from_grid, grid_posteriors
from ppsbayes.numerics.mixed import stratum_sums
from ppsbayes.numerics.streams import stream
from ppsbayes.survey.outcome import Outcome

_LOG_STRETCHES = np.linspace(-5.0, 1.5, 66)
# The priors for a stratum's log stretch between which the strata choose: regions are alike, and size classes are not.
_STRETCH_CENTRES, _STRETCH_SDS = np.linspace(-1.5, 0.25, 8), np.array([0.2, 0.3, 0.45, 0.7, 1.0, 1.6])
_SHARED = 0.5  # what a unit counts for in the shape, which strata share only roughly
_PILOT_DRAWS, _SPREAD_DRAWS = 200, 16
_FRAME_BINS = 256


class Sizes(ABC):
    known = False

    def __init__(self, outcome: Outcome) -> None:
        counts = [sample.unsampled_count for sample in outcome.open_strata]
        self.unsampled, self.sets = np.array(counts, dtype=float), single_units(np.array(counts))
        self.totals = np.array([sample.unsampled_total for sample in outcome.open_strata])
        self._log_means = np.log(self.totals / self.unsampled)
        self.scale = SizeScale.of(outcome.pi, self._log_means)

    @property
    def starts(self) -> Integers:
        """Of each stratum's columns in `places`."""
        return self.sets.stratum_starts

    @abstractmethod
    def binned(self) -> tuple[Floats, Floats]:
        """log π and the expected number of unsampled units, each (strata, bins)."""

    def sum_variance(self, scores: Floats, values: Floats) -> float:
        """The variance, from not knowing their sizes, of the unsampled units' sum of a tabulated function of size."""
        return 0.0

    def draw(self, count: int, rng: Generator) -> Arrays:
        return {}

    @abstractmethod
    def places(self, draws: Arrays, rng: Generator) -> Floats:
        """Each unsampled unit's size as a place in the tables: a row for each draw, or one for all."""

    def parameters(self, draws: Arrays) -> Arrays:
        return {}


class FrameSizes(Sizes):
    known = True

    def __init__(self, outcome: Outcome, pi: Floats) -> None:
        super().__init__(outcome)
        self.log_pi, self.strata = np.log(pi), np.repeat(np.arange(self.totals.size), np.diff(self.starts))
        self.known_places = places_of(self.scale.scores(self.log_pi))[None]

    def binned(self) -> tuple[Floats, Floats]:
        bins = ((self.log_pi - self.log_pi.min()) * ((_FRAME_BINS - 1) / (np.ptp(self.log_pi) + 1e-9))).astype(np.int64)
        cells, shape = self.strata * _FRAME_BINS + bins, (self.totals.size, _FRAME_BINS)
        counts, sums = (np.bincount(cells, w, math.prod(shape)).reshape(shape) for w in (None, np.exp(self.log_pi)))
        return np.log(np.where(counts > 0, sums / np.maximum(counts, 1), 1.0)), counts.astype(float)

    def places(self, draws: Arrays, rng: Generator) -> Floats:
        return self.known_places


class ModelledSizes(Sizes):
    """In stratum h, log π = level_h + stretch_h·r, where r has the shape and the level gives the known sum."""

    def __init__(self, outcome: Outcome, in_sets: bool) -> None:
        super().__init__(outcome)
        member, counts = outcome.membership, outcome.odds * outcome.pi
        relative = np.log(outcome.pi) - self._log_means[member]
        self._log_units = np.log([sample.size_scale for sample in outcome.open_strata])
        self._stretch_chances = np.eye(_LOG_STRETCHES.size)[[np.abs(_LOG_STRETCHES).argmin()]]
        if self.unsampled.size > 1:
            # Where a few strata hold most units, as the lowest of size classes does, the shape should be theirs.
            means = self.totals / self.unsampled
            relevance = np.minimum(1.5 * self.totals.sum() / self.unsampled.sum() / means, 1.0)
            sizes, squares = stratum_sums(np.array([counts, counts * relative**2]), member, self.totals.size)
            # If the sizes were lognormal, r would be N(s²/2, s²) among the sampled units.
            pooled = max(2.0 * (math.sqrt(1.0 + relevance @ squares / (relevance @ sizes)) - 1.0), LEAST_SPREAD**2)
            variances = pooled * np.exp(2.0 * _LOG_STRETCHES)
            misfit = np.outer(sizes, np.log(variances) + variances / 4) + np.outer(squares, 1.0 / variances)
            self._stretch_chances = grid_posteriors(-0.5 * misfit, _LOG_STRETCHES, _STRETCH_CENTRES, _STRETCH_SDS)
            stretch = np.exp(self._stretch_chances @ _LOG_STRETCHES)[member]
            relative = (relative - 0.5 * pooled * stretch**2) / stretch + 0.5 * pooled
            counts = _SHARED * counts * relevance[member]
        self.shape = SizeShape(relative, counts)
        self._pilot = self.draw(_PILOT_DRAWS, stream(0, "sizes"))
        if in_sets:
            log_pi, expected = self.binned()
            self.sets = unit_sets(self.unsampled.astype(np.int64), np.exp(log_pi), expected / self.unsampled[:, None])

    def binned(self) -> tuple[Floats, Floats]:
        return self._binned(self._pilot["shares"].mean(axis=0), np.exp(self._stretch_chances @ _LOG_STRETCHES))

    def sum_variance(self, scores: Floats, values: Floats) -> float:
        log_pi, counts = self._binned(self._pilot["shares"][:_SPREAD_DRAWS], self._pilot["stretches"][:_SPREAD_DRAWS])
        return float(np.sum(counts * np.interp(self.scale.scores(log_pi), scores, values), axis=(1, 2)).var(ddof=1))

    def draw(self, count: int, rng: Generator) -> Arrays:
        """`shares` of r, (count, bins), and `stretches`, (count, strata)."""
        stretches = draw_from_grid(self._stretch_chances, np.exp(_LOG_STRETCHES), count, rng)
        return {"shares": self.shape.draw(count, rng), "stretches": stretches}

    def places(self, draws: Arrays, rng: Generator) -> Floats:
        shares, stretches = np.ascontiguousarray(draws["shares"]), np.ascontiguousarray(draws["stretches"])
        places, keys = np.empty((len(shares), self.starts[-1])), rng.integers(2**64, size=len(shares), dtype=np.uint64)
        scale = self.scale.centre, self.scale.spread
        draw_places(shares, self.shape.edges, stretches, self.sets, self.totals, scale, keys, places)
        return places

    def parameters(self, draws: Arrays) -> Arrays:
        """Of the unsampled units' log sizes, in the user's unit."""
        shares, stretches, middles = draws["shares"], draws["stretches"], self.shape.middles
        mean = (shares @ middles)[:, None]
        variance = np.maximum((shares @ middles**2)[:, None] - mean**2, 0.0)
        growth = shares @ np.exp(np.outer(middles, np.exp(_LOG_STRETCHES)).clip(max=300.0))
        growth = np.take_along_axis(growth, np.searchsorted(_LOG_STRETCHES, np.log(stretches) - 1e-6), axis=1)
        means, weights = self._log_units + self._log_means - np.log(growth) + stretches * mean, self.unsampled
        centre = np.average(means, axis=1, weights=weights)
        squares = (means - centre[:, None]) ** 2 + stretches**2 * variance
        return {"log_size_mean": centre, "log_size_sd": np.sqrt(np.average(squares, axis=1, weights=weights))}

    def _binned(self, shares: Floats, stretches: Floats) -> tuple[Floats, Floats]:
        stretched, shares = stretches[..., None] * self.shape.middles, shares[..., None, :]
        level = self._log_means - np.log(np.sum(shares * np.exp(stretched), axis=-1))
        return level[..., None] + stretched, self.unsampled[:, None] * shares


def sizes_of(outcome: Outcome, every_unit: bool) -> Sizes:
    """A frame's units differ one by one, and a small domain would have too few sets."""
    if outcome.frame:
        return FrameSizes(outcome, outcome.frame.pi)
    return ModelledSizes(outcome, in_sets=not (every_unit or outcome.domains))
