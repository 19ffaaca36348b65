"""The distribution of y given size: the regression of `outcome_chain` in the user's units, and the chance of a zero."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ppsbayes.limits import MIN_SAMPLE_SIZE
from ppsbayes.methods.log_sizes import outcome_chain as chain
from ppsbayes.numerics.arrays import Floats

PRIOR: chain.Prior = (1e4, 0.5, 0.3, 2.0, 0.5, 2.0, 4.0)
KNOTS = np.arange(-3.0, 2.1, 1.0)
# No unit is predicted to stand above the curve by more than this many times the most that a sampled unit does.
HEADROOM = 2.5
# A few giants that stand for almost no other unit, and are often unlike the rest, would pull the curve. Leaving them
# out is one more selection on size, and as ignorable.
NEARLY_CERTAIN = 0.8
_ZERO_PRIOR_SDS = np.array([3.0, 1.5])


@dataclass(frozen=True)
class Conditional:
    """log y at each of several sizes, for each draw: min(curve + spread·ε, ceiling), ε from the mixture."""

    curve: Floats  # (draws, sizes), like the next three
    spread: Floats
    ceiling: Floats
    zero_chance: Floats
    shares: Floats  # (draws, components), like the next two
    offsets: Floats
    sds: Floats

    def log_density(self, y: Floats) -> Floats:
        """Of log y, or the log chance of a zero; `y` has one value for each size."""
        errors = (np.log(np.where(y > 0, y, 1.0)) - self.curve) / self.spread
        density = np.full(errors.shape, 1e-300)
        for share, offset, sd in zip(self.shares.T, self.offsets.T, self.sds.T, strict=True):
            density += (share / sd)[:, None] * np.exp(-0.5 * ((errors - offset[:, None]) / sd[:, None]) ** 2)
        density *= (1.0 - self.zero_chance) / (self.spread * math.sqrt(2.0 * math.pi))
        return np.log(np.where(y > 0, density, self.zero_chance))

    def simulate(self, rng: Generator) -> Floats:
        shape = self.curve.shape
        members = np.sum(rng.random(shape)[..., None] > self.shares.cumsum(axis=1)[:, None, :-1], axis=2)
        offsets, sds = (np.take_along_axis(values, members, axis=1) for values in (self.offsets, self.sds))
        log_y = self.curve + self.spread * (offsets + sds * rng.standard_normal(shape))
        return np.where(rng.random(shape) < self.zero_chance, 0.0, np.exp(np.minimum(log_y, self.ceiling)))


def spline_basis(scores: Floats) -> Floats:
    """1, the score, and hinges that open away from 0: the slope is a random walk outwards from the sample's middle."""
    scores = scores[..., None, :]
    hinges = np.where(
        KNOTS[:, None] == 0, 0.5 * np.abs(scores), np.maximum(np.sign(KNOTS)[:, None] * (scores - KNOTS[:, None]), 0.0)
    )
    return np.concatenate([np.ones_like(scores), scores, hinges], axis=-2)


class OutcomeRegression:
    def __init__(self, y: Floats, pi: Floats, scores: Floats) -> None:
        self._is_zero, self._all_scores = y == 0, scores
        enough_left = np.sum((y > 0) & (pi < NEARLY_CERTAIN)) >= max(MIN_SAMPLE_SIZE, 0.75 * np.sum(y > 0))
        self.pi_limit = NEARLY_CERTAIN if enough_left and pi.max() >= NEARLY_CERTAIN else 1.0
        used = (y > 0) & (pi < self.pi_limit)
        scores, log_y = scores[used], np.log(y[used])
        self._basis, self._scores = spline_basis(scores), scores
        # With equal sizes nothing can be learnt about a slope, and none is needed.
        self._varied = float(np.ptp(scores)) > 1e-3
        self._basis[1:] *= self._varied
        self._line = np.linalg.lstsq(self._basis[:2].T, log_y)[0]
        residuals = log_y - self._line @ self._basis[:2]
        self._unit = max(math.sqrt(residuals @ residuals / (log_y.size - 2)), 1e-9)
        self._response = residuals / self._unit
        self._headroom = float(residuals.max()) + math.log(HEADROOM)

    def start(self) -> Floats:
        state = np.zeros(chain.COEFFICIENTS + len(self._basis))
        state[chain.SCALE] = state[chain.SDS : chain.COEFFICIENTS] = 1.0
        state[chain.SHARES : chain.OFFSETS], state[chain.BEND] = 1.0 / chain.COMPONENTS, 0.1
        return state

    def run(self, state: Floats, rows: int, sweeps: int, rng: Generator) -> tuple[Floats, Floats]:
        state, kept = state.copy(), np.empty((rows, state.size))
        chain.run_outcome_chain(self._response, self._basis, self._reach(self._scores), PRIOR, state, sweeps, kept, rng)
        return state, kept

    def draw_zero_logits(self, count: int, rng: Generator) -> Floats:
        """(count, 2) intercepts and slopes of logit Pr(y = 0), drawn exactly from a fine grid about their mode."""
        if not self._is_zero.any():
            return np.tile([-np.inf, 0.0], (count, 1))
        mode, factor, nodes, chances, cell = self._zero_grid
        picked = nodes[rng.choice(len(nodes), count, p=chances)] + cell * (rng.random((count, 2)) - 0.5)
        return mode + picked @ factor.T

    def conditional(self, states: Floats, zero_logits: Floats, scores: Floats) -> Conditional:
        """At `scores`, which are (sizes,) or (draws, sizes)."""
        coefficients = states[:, chain.COEFFICIENTS :] * self._unit
        coefficients[:, 2:] *= states[:, chain.BEND, None]
        coefficients[:, :2] += self._line
        basis = spline_basis(scores * self._varied)
        basis[..., 1:, :] *= self._varied
        curve = np.einsum("...j,...jk->...k", coefficients, basis)
        spread = self._unit * np.exp(states[:, chain.FAN, None] * self._reach(scores))
        shares, offsets, sds = np.split(states[:, chain.SHARES : chain.COEFFICIENTS], 3, axis=1)
        ceiling = curve + spread * np.sum(shares * offsets, axis=1, keepdims=True) + self._headroom
        logits = zero_logits[:, :1] + zero_logits[:, 1:] * scores
        zero_chance = 0.5 + 0.5 * np.tanh(0.5 * logits)
        mixture = map(np.ascontiguousarray, (shares, offsets, sds))
        return Conditional(curve, spread, np.minimum(ceiling, 300.0), zero_chance, *mixture)

    @cached_property
    def _zero_grid(self) -> tuple[Floats, Floats, Floats, Floats, float]:
        return _logistic_grid(self._is_zero, self._all_scores)

    def _reach(self, scores: Floats) -> Floats:
        """The variance stops changing where the sample ends."""
        return np.clip(scores, self._scores.min(), self._scores.max()) * self._varied


def _logistic_grid(events: np.ndarray, scores: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Mode, Cholesky factor, standardised nodes, their posterior chances, and the nodes' spacing."""
    design, mode = np.column_stack([np.ones_like(scores), scores]), np.zeros(2)
    for _ in range(30):
        chance = 0.5 + 0.5 * np.tanh(0.5 * design @ mode)
        covariance = np.linalg.inv((design.T * chance * (1.0 - chance)) @ design + np.diag(_ZERO_PRIOR_SDS**-2))
        mode = mode + covariance @ (design.T @ (events - chance) - mode / _ZERO_PRIOR_SDS**2)
    axis, cell = np.linspace(-7.0, 7.0, 57, retstep=True)
    factor, nodes = np.linalg.cholesky(covariance), np.stack(np.meshgrid(axis, axis), axis=2)
    signed = design * np.where(events, -1.0, 1.0)[:, None]
    points = mode + nodes @ factor.T
    log_chances = np.array([-np.logaddexp(0.0, signed @ row.T).sum(axis=0) for row in points])
    log_chances -= 0.5 * np.sum((points / _ZERO_PRIOR_SDS) ** 2, axis=2)
    chances = np.exp(log_chances - log_chances.max()).ravel()
    return mode, factor, nodes.reshape(-1, 2), chances / chances.sum(), float(cell)
