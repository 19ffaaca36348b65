"""The bins of log size on which the size density lives and the regression is evaluated."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.sample import Sample

BINS = 96
_BELOW, _ABOVE = 4.0, 4.0  # how far the grid reaches past the sampled sizes, in their standard deviations
_BUMP_CENTRES, _BUMP_HEIGHT = np.arange(-3.0, 2.5), 2.0  # the height is a prior sd of log density


@dataclass(frozen=True)
class SizeGrid:
    """A score is a log size, standardised by the sample's mean and standard deviation."""

    centre: float
    spread: float
    edges: Floats  # scores

    @classmethod
    def around(cls, sample: Sample) -> "SizeGrid":
        log_pi = np.log(sample.pi)
        # The unsampled units' mean size is known, and counts as one more point to be reached.
        known = np.append(log_pi, math.log(sample.unsampled_total / sample.unsampled_count))
        centre, spread = float(log_pi.mean()), max(float(known.std(ddof=1)), 1e-6)
        lowest, highest = known.min() - _BELOW * spread, min(known.max() + _ABOVE * spread, 0.0)
        return cls(centre, spread, (np.linspace(lowest, highest, BINS + 1) - centre) / spread)

    def scores(self, sizes: Floats) -> Floats:
        return (np.log(sizes) - self.centre) / self.spread

    @cached_property
    def middles(self) -> Floats:
        return 0.5 * (self.edges[1:] + self.edges[:-1])

    @cached_property
    def edge_sizes(self) -> Floats:
        return np.exp(self.centre + self.spread * self.edges)

    @cached_property
    def sizes(self) -> Floats:
        """The mean size in each bin, over which sizes are uniform."""
        return 0.5 * (self.edge_sizes[1:] + self.edge_sizes[:-1])


def density_basis(scores: Floats) -> Floats:
    """Rows of which the log density is a combination: the normal's two terms, then bumps that let it bend."""
    return np.vstack([scores, -0.5 * scores**2, _BUMP_HEIGHT * np.exp(-0.5 * (scores - _BUMP_CENTRES[:, None]) ** 2)])
