"""A frame's covariates as terms of a regression. Categories stay as codes, so memory is that of the frame."""

from collections.abc import Iterator

import numpy as np

from ppsbayes.methods.log_sizes.curves import KNOTS, spline
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.outcome import Outcome

_MOST_CATEGORY_TERMS = 60  # the commonest in the sample; the rest count as one
_SKEWED = 1.0
_LEADING, _FEWEST_FOR_BENDS = 0.5, 20  # a partial rank correlation, and a sample size


class Covariates:
    """`terms` are standardised, in logs where skewed; then a leading one's bends, and the categories' indicators.

    `amounts` are as given. A value far outside the sample's range counts as nearer: its effect there is unknown.
    """

    def __init__(self, outcome: Outcome) -> None:
        given, drawn, size = outcome.frame.covariates if outcome.frame else (), outcome.drawn, outcome.y.size
        numeric = [(c.observed[drawn], c.unsampled) for c in given if not c.categories and np.ptp(c.observed[drawn])]
        width = outcome.unsampled_count if given else 0
        self.amounts, self.unsampled_amounts = np.empty((len(numeric), size)), np.empty((len(numeric), width))
        standard, self._unsampled = np.empty_like(self.amounts), np.empty_like(self.unsampled_amounts)
        for j, (seen, rest) in enumerate(numeric):
            unit = np.abs(seen).max()
            self.amounts[j], self.unsampled_amounts[j] = seen / unit, _near(rest / unit, seen / unit, 2.0)
            standard[j], self._unsampled[j] = _standardised(self.amounts[j], self.unsampled_amounts[j])
        if (leader := _leader(outcome, standard)) is not None:
            seen, rest = _bends(standard[leader]), _bends(self._unsampled[leader])
            means = seen.mean(axis=1, keepdims=True)
            standard, self._unsampled = np.vstack([standard, seen - means]), np.vstack([self._unsampled, rest - means])
        indicators, self._categories = [], []
        coded = [c for c in given if c.categories]
        for covariate in coded:
            codes = covariate.observed[drawn].astype(np.int64)
            counts = np.bincount(codes, minlength=len(covariate.categories))
            kept = np.argsort(-counts, kind="stable")[: _MOST_CATEGORY_TERMS // len(coded)]
            kept = kept[(counts[kept] > 0) & (counts[kept] < size)]
            table = np.eye(counts.size)[kept] - counts[kept, None] / size  # (terms, categories)
            indicators.append(table[:, codes])
            self._categories.append((table, covariate.unsampled.astype(np.int16)))
        self.terms = np.vstack([standard, *indicators])

    def unsampled_terms(self, units: slice = slice(None)) -> Iterator[Floats]:
        yield from self._unsampled[:, units]
        for table, codes in self._categories:
            yield from (row[codes[units]] for row in table)

    def unsampled_effects(self, coefficients: Floats) -> Floats:
        """(rows, unsampled units), from (rows, terms) coefficients."""
        done = len(self._unsampled)
        effects = coefficients[:, :done] @ self._unsampled
        for table, codes in self._categories:
            effects += (coefficients[:, done : (done := done + len(table))] @ table).take(codes, axis=1, mode="clip")
        return effects


def _leader(outcome: Outcome, standard: Floats) -> int | None:
    """The covariate, if any, that says most of y beyond what size does. Quantiles rest on its curve."""
    if outcome.y.size < _FEWEST_FOR_BENDS or not len(standard):
        return None
    ranks = np.array([_ranks(values) for values in (outcome.pi, outcome.y, *standard)])
    ranks -= np.outer(ranks @ ranks[0] / (ranks[0] @ ranks[0] + 1e-9), ranks[0])
    norms = np.linalg.norm(ranks, axis=1) + 1e-9
    varied = np.array([np.unique(values).size > 2 for values in standard])
    correlations = varied * np.abs(ranks[2:] @ ranks[1]) / (norms[2:] * norms[1])
    return int(correlations.argmax()) if correlations.max() > _LEADING else None


def _ranks(values: Floats) -> Floats:
    """About 0, and equal for ties."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right") - values.size) / 2.0


def _bends(scores: Floats) -> Floats:
    return 0.5 * spline(scores)[2:][np.abs(KNOTS) <= 1.0]


def _near(values: Floats, seen: Floats, ranges: float) -> Floats:
    return np.clip(values, seen.min() - ranges * np.ptp(seen), seen.max() + ranges * np.ptp(seen))


def _standardised(seen: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """asinh is the log away from 0, and takes zeros and negative values too."""
    if abs(np.mean((seen - seen.mean()) ** 3)) > _SKEWED * seen.std() ** 3:
        knee = np.quantile(np.abs(seen[seen != 0]), 0.05) / (1.0 if seen.min() <= 0 else 20.0)
        seen, rest = np.arcsinh(seen / knee), np.arcsinh(rest / knee)
    return (seen - seen.mean()) / seen.std(), (_near(rest, seen, 0.5) - seen.mean()) / seen.std()
