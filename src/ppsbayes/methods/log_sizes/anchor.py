"""The design-consistent estimate to which a model's total is tied."""

import math

import numpy as np

from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.outcome import Outcome

_HALFWAY_SIZE = 200.0  # the effective sample size at which the estimate is halfway to the anchor
_LEASH = 7.0  # and it is never further than this many standard errors, over the root of that size


def intercepts_of(outcome: Outcome, values: Floats) -> Floats:
    """For each row, the α that leaves the Horvitz-Thompson total of value − α with the least variance."""
    inverse = 1.0 / outcome.pi - outcome.odds.sum() / (outcome.odds @ outcome.pi)
    spread = (outcome.odds * outcome.pi) @ inverse**2
    return values @ (outcome.odds * inverse) * (1.0 / spread if spread > 1e-12 * (outcome.odds @ outcome.odds) else 0.0)


class Anchor:
    """A difference estimator of the unsampled units' total. Its bias vanishes whatever the model that it leans on.

    With a frame that is the model's own fit, whose sum is then known. Without one, only a line in π has a known sum:
    `intercepts`, for each stratum, are those that suit the model.
    """

    def __init__(
        self, outcome: Outcome, sizes: Sizes, y: Floats, fitted: Floats, sds: Floats, total: float, intercepts: Floats
    ) -> None:
        pi, odds, membership = outcome.pi, outcome.odds, outcome.membership
        known, rest = (total, y - fitted) if sizes.known else (intercepts @ sizes.unsampled, y - intercepts[membership])
        slope, ratios, counts = odds @ rest / (odds @ pi), rest / pi, np.bincount(membership)[membership]
        within = ratios - np.bincount(membership, ratios)[membership] / counts
        within = np.where(counts > 1, within * np.sqrt(counts / np.maximum(counts - 1, 1)), ratios - slope)
        self.estimate = float(known + slope * sizes.totals.sum())
        self.errors = np.sqrt(odds * (1.0 + odds)) * pi * within  # each sampled unit's part in the standard error
        self._size = max(float((odds @ sds) ** 2 / (np.sum((odds * sds) ** 2) + 1e-300)), 1.0)
        self.pull = self._size / (self._size + _HALFWAY_SIZE)  # the share of the way that the estimate comes

    def tied(self, estimate: float, model_variance: float) -> float:
        leash = _LEASH * math.sqrt((self.errors @ self.errors + model_variance) / self._size)
        return self.estimate + min(max((1.0 - self.pull) * (estimate - self.estimate), -leash), leash)
