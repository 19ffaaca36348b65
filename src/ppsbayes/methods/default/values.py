"""A copy's value: its donor's, moved along a curve in logs to the copy's own size and groups, and smoothed."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.covariates import Covariates
from ppsbayes.methods.default.sampled import Sampled
from ppsbayes.methods.default.shrinkage import GroupMoments
from ppsbayes.methods.default.smoothing import Smoothing
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.answers.kinds import Kind
from ppsbayes.survey.outcome import Outcome

_LONGEST_MOVE = 100.0  # in logs, so that nothing overflows before it is brought within the support


class Curve:
    """log |y| = elasticity · log π + covariates + the stratum's level + the domain's, fitted where y is not 0."""

    def __init__(self, sampled: Sampled, covariates: Covariates) -> None:
        self.weights = weights = sampled.left_out * (sampled.y != 0)
        logs = np.log(np.abs(sampled.y), out=np.zeros(weights.size), where=sampled.y != 0)
        terms = np.vstack([np.log(sampled.pi), covariates.terms])
        centred = terms - Partition.whole(weights.size).means(terms, weights)
        penalty = constants.CURVE_RIDGE * np.eye(len(terms))
        solver = np.linalg.solve((centred * weights) @ centred.T + penalty, centred * weights)
        strata, domains = sampled.strata, sampled.domains
        self.by_domain = np.zeros(domains.groups)
        self.levels = np.zeros(weights.size)
        for _ in range(constants.BACKFITS):
            self.coefficients = solver @ (logs - self.levels)
            left = logs - self.coefficients @ terms
            self.by_stratum = GroupMoments(left - self.by_domain[domains.labels], weights, strata).means()
            self.by_domain = GroupMoments(left - self.by_stratum[strata.labels], weights, domains).means()
            self.levels = self.by_stratum[strata.labels] + self.by_domain[domains.labels]
        self.residuals = left - self.levels
        self.slope_weights = solver[0]
        self.elasticity = float(self.coefficients[0])


class Values:
    def __init__(self, outcome: Outcome, sampled: Sampled, strata: Partition, domains: Partition) -> None:
        covariates = Covariates(outcome, logs=True)
        self.curve = curve = Curve(sampled, covariates)
        cells = sampled.cells.labels
        moments = GroupMoments(curve.residuals, curve.weights, sampled.cells)
        means = moments.means()
        self._y = sampled.y
        self._log_pi = np.log(sampled.pi)
        self._deviations = curve.residuals - means[cells]
        self._sds = np.sqrt(moments.variances(means))[cells]
        self._row_effects = curve.coefficients[1:] @ covariates.terms
        self._copy_effects = covariates.effects(curve.coefficients[1:])
        self._copy_levels = curve.by_stratum[strata.labels] + curve.by_domain[domains.labels]
        self.has_covariates = len(covariates.terms) > 0
        # A move must vanish as donors get more alike, or a wrong curve would leave a bias. So with covariates the
        # curve is followed only where donors can be matched on it: |y| says little of a signed or yes/no outcome.
        is_amount = sampled.y.min() >= 0 and np.unique(sampled.y[sampled.y > 0]).size > 1
        self.follows_curve = is_amount or not self.has_covariates
        self._staying = _chances_of_staying(sampled.y, outcome.kind)

    def heights(self, pi: Floats) -> tuple[Floats, Floats]:
        """Of the curve without its levels: at the rows, and at the units of a frame."""
        elasticity = self.curve.elasticity
        return elasticity * self._log_pi + self._row_effects, elasticity * np.log(pi) + self._copy_effects

    def draw(self, donors: Integers, pi: Floats, elasticity: Floats, rng: Generator) -> tuple[Floats, np.ndarray]:
        """(draws, copies): the values, and which of them are free to move. `elasticity` is (draws, 1)."""
        smoothing = Smoothing.draw(constants.VALUE_SMOOTHING, self._y.size, len(donors), rng)
        moves = self._copy_levels - self.curve.levels[donors]
        if self.follows_curve:
            moves += elasticity * (np.log(pi) - self._log_pi[donors]) + self._copy_effects - self._row_effects[donors]
        moves *= rng.normal(1.0, constants.CURVE_DOUBT, (len(donors), 1))
        moves += rng.standard_normal(donors.shape) * self._sds[donors] * np.sqrt(smoothing.noise)
        moves -= (1.0 - smoothing.kept) * self._deviations[donors]
        free = rng.random(donors.shape) >= self._staying[donors]
        return self._y[donors] * np.exp(np.minimum(moves * free, _LONGEST_MOVE)), free


def _chances_of_staying(y: Floats, kind: Kind) -> Floats:
    """A level, or a value that over √n rows share, is a heap and not a chance tie. One row's worth of it may move."""
    if kind.name == "binary" or (kind.name == "levels" and kind.stated):
        return np.ones(y.size)
    _, places, counts = np.unique(y, return_inverse=True, return_counts=True)
    others = counts[places] - 1.0
    is_heap = 1.0 if kind.name == "levels" else others**4 / (others**4 + y.size**2)
    return np.where(y == 0, 1.0, is_heap * others / (others + 1.0))
