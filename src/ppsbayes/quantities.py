"""The finite-population quantities that a fit reports, and their values in one whole population."""

from dataclasses import dataclass

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers

GINI = "gini"  # NaN for a population with negative values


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

    def evaluate(self, ordered: Floats) -> Floats:
        """Values for (draws, N) populations, each in ascending order; one column for each of `names`."""
        size = ordered.shape[1]
        total = ordered.sum(axis=1)
        columns = [total, total / size, *sorted_quantiles(ordered, np.array(self.probabilities)).T]
        columns += [np.count_nonzero(ordered > cutoff, axis=1) / size for cutoff in self.cutoffs]
        if self.gini:
            spread = np.einsum("dn,n->d", ordered, np.arange(1.0 - size, size, 2.0))
            columns.append(_gini(spread, size * total, ordered[:, 0]))
        return np.column_stack(columns)

    def evaluate_runs(self, ordered: Floats, edges: Integers) -> Floats:
        """(draws, names, runs): the same for every run of units between two edges, each in ascending order."""
        starts, sizes = edges[:-1], np.diff(edges)
        total = np.add.reduceat(ordered, starts, axis=1)
        columns = [total, total / sizes]
        columns += [_between(ordered, probability * (sizes - 1), starts) for probability in self.probabilities]
        columns += [np.add.reduceat(ordered > cutoff, starts, axis=1, dtype=int) / sizes for cutoff in self.cutoffs]
        if self.gini:
            ranks = 2.0 * np.arange(edges[-1]) + 1.0 - np.repeat(starts + edges[1:], sizes)
            columns.append(_gini(np.add.reduceat(ordered * ranks, starts, axis=1), sizes * total, ordered[:, starts]))
        return np.stack(columns, axis=1)


def _gini(spread: Floats, scale: Floats, lowest: Floats) -> Floats:
    return np.where(lowest < 0, np.nan, np.divide(spread, scale, out=np.zeros_like(scale), where=scale > 0))


def sorted_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """NumPy's default quantiles of each row, without the cost of sorting again."""
    return _between(ordered, probabilities * (ordered.shape[1] - 1), 0)


def _between(ordered: Floats, position: Floats, start: Integers | int) -> Floats:
    below, above = (ordered[:, start + whole(position).astype(int)] for whole in (np.floor, np.ceil))
    return below + (position % 1) * (above - below)
