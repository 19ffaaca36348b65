"""The finite-population quantities that a fit reports."""

from dataclasses import dataclass

import numpy as np

from ppsbayes.numerics.arrays import Floats

GINI = "gini"  # NaN for a population with negative values
UNITS = "units"  # how many a domain has
RATIO = "ratio"  # of two outcomes' totals
MISSTATEMENT = "misstatement"  # in an audit, the book total less the audited one
MISSTATEMENT_BOUND = "misstatement_bound"  # its one-sided upper bound
DISTRIBUTION = "distribution"  # (draws, levels): each drawn population's quantiles at DISTRIBUTION_LEVELS
DISTRIBUTION_LEVELS = np.linspace(0.02, 0.98, 25)


def quantile_name(probability: float) -> str:
    return "median" if probability == 0.5 else f"quantile_{probability:.12g}"


def share_name(threshold: float) -> str:
    return f"share_above_{threshold:.12g}"


@dataclass(frozen=True)
class Quantities:
    """The total, the mean and the median, and whatever else was asked for."""

    quantiles: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = ()
    gini: bool = False

    @property
    def probabilities(self) -> list[float]:
        return [0.5, *sorted(set(self.quantiles) - {0.5})]

    @property
    def cutoffs(self) -> list[float]:
        return sorted(set(self.thresholds))

    @property
    def names(self) -> list[str]:
        shares = map(share_name, self.cutoffs)
        return ["total", "mean", *map(quantile_name, self.probabilities), *shares, *[GINI] * self.gini]


def sorted_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """NumPy's default quantiles of each row, without the cost of sorting again."""
    position = probabilities * (ordered.shape[1] - 1)
    below, above = (ordered[:, whole(position).astype(int)] for whole in (np.floor, np.ceil))
    return below + (position % 1) * (above - below)
