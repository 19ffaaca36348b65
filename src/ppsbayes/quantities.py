"""The finite-population quantities that a fit reports, and their values in one whole population."""

from dataclasses import dataclass

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers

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

    def evaluate(self, ordered: Floats) -> Floats:
        """Values for (draws, N) populations, each in ascending order; one column for each of `names`."""
        return self.evaluate_runs(ordered, ordered, np.array([[0, ordered.shape[1]]]))[..., 0]

    def evaluate_runs(self, values: Floats, ordered: Floats, edges: Integers) -> Floats:
        """(draws, names, runs), for the runs between `edges`, which has one row or one for each draw.

        `ordered` is `values` with each run sorted: at the places of the quantiles, and for Gini everywhere.
        An empty run has a total of 0, and NaN for the rest.
        """
        sizes, total = np.diff(edges), _run_sums(values, edges)
        count = np.where(sizes > 0, sizes, np.nan)
        columns = [total, total / count]
        columns += [_run_quantiles(ordered, edges, probability) for probability in self.probabilities]
        columns += [_run_sums(values > cutoff, edges) / count for cutoff in self.cutoffs]
        if self.gini:
            middles = np.repeat(edges[:, :-1] + edges[:, 1:], sizes.ravel()).reshape(len(edges), -1)
            spread = _run_sums(ordered * (2.0 * np.arange(values.shape[1]) + 1.0 - middles), edges)
            gini = np.divide(spread, sizes * total, out=np.zeros_like(total), where=total > 0)
            columns.append(np.where(_run_quantiles(ordered, edges, 0.0) >= 0, gini, np.nan))
        return np.stack(columns, axis=1)


def _run_sums(values: np.ndarray, edges: Integers) -> Floats:
    starts = edges[:, :-1] + values.shape[1] * np.arange(len(values))[:, None]
    sums, filled = np.zeros(starts.shape), np.broadcast_to(np.diff(edges) > 0, starts.shape)
    sums[filled] = np.add.reduceat(values.ravel(), starts[filled], dtype=np.int32 if values.dtype == bool else float)
    return sums


def _run_quantiles(ordered: Floats, edges: Integers, probability: float) -> Floats:
    position, rows = probability * (np.diff(edges) - 1), np.arange(len(ordered))[:, None]
    filled, start = np.diff(edges) > 0, edges[:, :-1]
    below, above = (
        np.where(filled, ordered[rows, filled * (start + whole(position).astype(int))], np.nan)
        for whole in (np.floor, np.ceil)
    )
    return below + (position % 1) * (above - below)


def sorted_quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """NumPy's default quantiles of each row, without the cost of sorting again."""
    position = probabilities * (ordered.shape[1] - 1)
    below, above = (ordered[:, whole(position).astype(int)] for whole in (np.floor, np.ceil))
    return below + (position % 1) * (above - below)
