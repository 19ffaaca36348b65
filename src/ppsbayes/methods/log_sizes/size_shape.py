"""The density f of r, a unit's log size relative to the mean size of its stratum's unsampled units.

If the unsampled units have f(r), the sampled ones, each counted 1 − π times, have e^r·f(r). That this is a density too
is all that N and Σπ have to say about f, and it is what places the small units that a pps sample seldom holds.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.logs import softmax
from ppsbayes.numerics.streams import stream

BINS = 64
LEAST_SPREAD = 1e-4
_REACH_BELOW, _REACH_ABOVE = 3.5, 1.5  # of the grid past the sampled sizes, in their standard deviations
_BUMP_CENTRES = np.arange(-3.0, 2.5)
PRIOR_MEAN = np.array([1.0, *[0.0] * _BUMP_CENTRES.size])  # of the normal's precision and the bumps' heights
PRIOR_SD = np.array([0.6, *[2.0] * _BUMP_CENTRES.size])
_DEGREES, _PROPOSALS, _GOOD_SHARE, _MOST_ROUNDS = 12.0, 600, 0.25, 6


def _basis(scores: Floats) -> Floats:
    return np.vstack([scores, -0.5 * scores**2, np.exp(-0.5 * (scores - _BUMP_CENTRES[:, None]) ** 2)])


class SizeShape:
    """log f on a grid: a normal's two terms, and bumps that let it bend. The first is solved from E e^r = 1."""

    def __init__(self, relative: Floats, counts: Floats) -> None:
        self.count = float(counts.sum())
        centre = float(counts @ relative) / self.count
        # A lognormal's spread is also √(2·centre), which is all there is to go by with one unit.
        squares = counts @ (relative - centre) ** 2 + 2.0 * abs(centre)
        self._spread = spread = max(math.sqrt(squares / (self.count + 1.0)), LEAST_SPREAD)
        lowest = min(relative.min(), -0.5 * spread**2) - _REACH_BELOW * spread
        self.edges = np.linspace(lowest, max(relative.max(), 0.0) + _REACH_ABOVE * spread, BINS + 1)
        self.middles = 0.5 * (self.edges[1:] + self.edges[:-1])
        self.basis = _basis((self.middles - centre) / spread)
        self.sums = _basis((relative - centre) / spread) @ counts
        self._centre, self._covariance = self._adapted(*self._laplace())

    def draw(self, count: int, rng: Generator) -> Floats:
        """(count, BINS) shares of the unsampled units, by importance resampling."""
        _, shares, log_weights = self._propose(self._centre, self._covariance, max(2 * count, _PROPOSALS), rng)
        return shares[rng.choice(len(shares), count, p=softmax(log_weights))]

    def _evaluate(self, shapes: Floats) -> tuple[Floats, Floats]:
        """For each row of free coefficients: the shares, and the log posterior. Newton's method, kept in a bracket."""
        bent, scores, sizes = shapes @ self.basis[1:], self.basis[0], np.exp(self.middles)
        powers = np.column_stack([np.ones(BINS), sizes, scores, sizes * scores])
        tilt, low, high = np.full((3, len(shapes)), [[-self._spread], [-60.0], [60.0]])
        shares, normaliser, rows = np.empty_like(bent), np.empty(len(shapes)), np.arange(len(shapes))
        for _ in range(60):
            logs = bent[rows] + tilt[rows, None] * scores
            top = logs.max(axis=1)
            values = np.exp(logs - top[:, None])
            total, size, score, both = (values @ powers).T
            shares[rows], normaliser[rows] = (
                values / total[:, None],
                top + np.log(total) - tilt[rows] * self.sums[0] / self.count,
            )
            excess, slope = np.log(size / total), both / size - score / total
            low[rows], high[rows] = np.where(excess < 0, [tilt[rows], high[rows]], [low[rows], tilt[rows]])
            moved = tilt[rows] - np.clip(excess / np.maximum(slope, 1e-100), -2.0, 2.0)
            inside = (low[rows] <= moved) & (moved <= high[rows])
            tilt[rows] = np.where(inside, moved, 0.5 * (low[rows] + high[rows]))
            rows = rows[np.abs(excess) > 1e-3 * self._spread / self.count]
            if not rows.size:
                break
        log_prior = -0.5 * np.sum(((shapes - PRIOR_MEAN) / PRIOR_SD) ** 2, axis=1)
        return shares, shapes @ self.sums[1:] - self.count * normaliser + log_prior

    def _laplace(self) -> tuple[Floats, Floats]:
        """The mode, by Fisher scoring along the constraint, and the covariance there."""
        mode, steps = PRIOR_MEAN, 0.5 ** np.arange(6)
        shares = self._evaluate(mode[None])[0][0]
        for _ in range(30):
            sampled = shares * np.exp(self.middles)
            sampled /= sampled.sum()
            pull = self.basis @ (sampled - shares)
            along = self.basis[1:] - np.outer(pull[1:] / pull[0], self.basis[0])
            gradient = self.sums[1:] - pull[1:] / pull[0] * self.sums[0] - self.count * along @ sampled
            gradient -= (mode - PRIOR_MEAN) / PRIOR_SD**2
            along -= (along @ sampled)[:, None]
            covariance = np.linalg.inv(self.count * (along * sampled) @ along.T + np.diag(PRIOR_SD**-2))
            if gradient @ covariance @ gradient < 0.01:
                break
            tried = mode + steps[:, None] * (covariance @ gradient)
            found, log_posterior = self._evaluate(tried)
            mode, shares = tried[log_posterior.argmax()], found[log_posterior.argmax()]
        return mode, covariance

    def _adapted(self, centre: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """The constraint can bend the posterior far from Laplace's, so the proposal learns from its own draws."""
        rng = stream(0, "size shape")
        for _ in range(_MOST_ROUNDS):
            shapes, _, log_weights = self._propose(centre, covariance, _PROPOSALS, rng)
            if 1.0 / np.sum(softmax(log_weights) ** 2) > _GOOD_SHARE * _PROPOSALS:
                break
            weights = softmax(np.minimum(log_weights, np.quantile(log_weights, 0.95)))
            centre = weights @ shapes
            covariance = 0.3 * covariance + 0.9 * ((shapes - centre).T * weights) @ (shapes - centre)
        return centre, covariance

    def _propose(self, centre: Floats, covariance: Floats, count: int, rng: Generator) -> tuple[Floats, Floats, Floats]:
        scores = rng.standard_normal((count, centre.size)) * np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
        shapes = centre + scores @ np.linalg.cholesky(covariance).T
        shares, log_posterior = self._evaluate(shapes)
        log_proposal = -0.5 * (_DEGREES + centre.size) * np.log1p(np.sum(scores**2, axis=1) / _DEGREES)
        return shapes, shares, log_posterior - log_proposal
