"""The finite-population quantities that a fit reports, and their values in one whole population."""

from dataclasses import dataclass

import numpy as np

from ppsbayes.numerics.arrays import Floats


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
        return ["total", "mean", *map(quantile_name, self.probabilities), *shares, *["gini"] * self.gini]

    def evaluate(self, ordered: Floats) -> Floats:
        """Values for (draws, N) populations, each in ascending order; one column for each of `names`."""
        size = ordered.shape[1]
        total = ordered.sum(axis=1)
        columns = [total, total / size, *sorted_quantiles(ordered, np.array(self.probabilities)).T]
        columns += [np.count_nonzero(ordered > cutoff, axis=1) / size for cutoff in self.cutoffs]
        if self.gini:
            spread = np.einsum("dn,n->d", ordered, np.arange(1.0 - size, size, 2.0))
            columns.append(np.divide(spread, size * total, out=np.zeros_like(total), where=total > 0))
        return np.column_stack(columns)


def sorted_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """NumPy's default quantiles of each row, without the cost of sorting again."""
    position = probabilities * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(position).astype(int)], ordered[:, np.ceil(position).astype(int)]
    return below + (position % 1) * (above - below)
