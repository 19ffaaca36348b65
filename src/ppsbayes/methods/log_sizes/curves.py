"""Log size as the curves of `log` see it: standardised in the sample, and tabulated for the kernels."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsbayes.numerics.arrays import Floats

KNOTS = np.arange(-3.0, 2.1, 1.0)
SPLINE_TERMS = 2 + KNOTS.size
TABLE_SCORES = np.linspace(-12.0, 6.0, 73)  # the knots are among them, so that interpolation is exact
TABLE_STEP, LAST_PLACE = TABLE_SCORES[1] - TABLE_SCORES[0], TABLE_SCORES.size - 1.001


@dataclass(frozen=True)
class SizeScale:
    centre: float
    spread: float

    @classmethod
    def of(cls, pi: Floats, unsampled_log_means: Floats) -> Self:
        """The unsampled units' known mean sizes count as one more point, so that equal π still give a spread."""
        log_pi = np.log(pi)
        squares = np.sum((log_pi - log_pi.mean()) ** 2) + np.mean((unsampled_log_means - log_pi.mean()) ** 2)
        return cls(float(log_pi.mean()), max(float(np.sqrt(squares / pi.size)), 0.01))

    def scores(self, log_pi: Floats) -> Floats:
        return (log_pi - self.centre) / self.spread


def spline(scores: Floats) -> Floats:
    """Rows 1, the score, and hinges that open away from 0: the slope is a random walk outwards from the middle."""
    hinges = np.maximum(np.sign(KNOTS)[:, None] * (scores - KNOTS[:, None]), 0.0)
    hinges[KNOTS == 0] = 0.5 * np.abs(scores)
    return np.vstack([np.ones_like(scores), scores, hinges])


def spline_sds(level: float, slope: float, bend: float) -> list[float]:
    return [level, slope, *[bend] * KNOTS.size]


def places_of(scores: Floats) -> Floats:
    """A place is a fractional index into a table."""
    return np.clip((scores - TABLE_SCORES[0]) / TABLE_STEP, 0.0, LAST_PLACE)
