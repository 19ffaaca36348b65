"""The design-consistent estimate to which a model's total is tied."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.methods.log_sizes.split import Split
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.outcome import Outcome

_HALFWAY_SIZE = 200.0  # the effective sample size at which the estimate is halfway to the anchor
_LEASH = 7.0  # and it is never further than this many standard errors, over the root of that size


@dataclass(frozen=True)
class Anchor:
    """The regression estimator of the unsampled units' total on (1, π), with the line that is best for the model."""

    estimate: float
    errors: Floats  # each sampled unit's part in its standard error
    effective_size: float

    @classmethod
    def of(cls, y: Floats, pi: Floats, membership: Integers, sizes: Sizes, fitted: Floats, sds: Floats) -> Self:
        left_out, weights = 1.0 - pi, 1.0 / pi - 1.0
        inverse = 1.0 / pi - weights.sum() / left_out.sum()
        spread = left_out @ inverse**2
        intercept = weights @ (inverse * fitted) / spread if spread > 1e-12 * (weights @ weights) else 0.0
        ratios = (y - intercept) / pi
        slope = left_out @ ratios / left_out.sum()
        counts = np.bincount(membership)[membership]
        within = (ratios - np.bincount(membership, ratios)[membership] / counts) * np.sqrt(
            counts / np.maximum(counts - 1, 1)
        )
        return cls(
            float(intercept * sizes.unsampled.sum() + slope * sizes.totals.sum()),
            np.sqrt(left_out) * np.where(counts > 1, within, ratios - slope),
            max(float((weights @ sds) ** 2 / (np.sum((weights * sds) ** 2) + 1e-300)), 1.0),
        )

    @property
    def pull(self) -> float:
        """How much of the way to the anchor the estimate goes. It tends to 1 as the sample grows."""
        return self.effective_size / (self.effective_size + _HALFWAY_SIZE)

    def tied(self, estimate: float, model_variance: float) -> float:
        leash = _LEASH * math.sqrt((self.errors @ self.errors + model_variance) / self.effective_size)
        return self.estimate + min(max((1.0 - self.pull) * (estimate - self.estimate), -leash), leash)


def split_shift(outcome: Outcome, sizes: Sizes, split: Split) -> float:
    """How many more units than the split predicts must have the higher of two values, to tie it to the design."""
    scale, (log_pi, counts) = sizes.scale, sizes.typical()
    strata = np.repeat(np.arange(len(counts)), counts.shape[1])
    estimate = float(counts.ravel() @ split.expected_chances(scale.scores(log_pi.ravel()), strata))
    fitted = split.expected_chances(scale.scores(np.log(outcome.pi)), outcome.membership)
    events, sds = 1.0 * (outcome.y == outcome.y.max()), np.sqrt(fitted * (1.0 - fitted))
    anchor = Anchor.of(events, outcome.pi, outcome.membership, sizes, fitted, sds)
    return anchor.tied(estimate, float(np.sum((1.0 - outcome.pi) * (sds / outcome.pi) ** 2))) - estimate
