"""A frame's covariates as terms of a regression. Categories stay as codes, so memory is that of the frame."""

import numpy as np

from ppsbayes.methods.default import constants
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.outcome import Outcome

_ROUNDING = 1e-12


class Covariates:
    """`terms` is (terms, rows), centred on the sample. In `logs`, numbers are taken as asinh, which allows 0."""

    def __init__(self, outcome: Outcome, logs: bool = False) -> None:
        self._numbers: list[Floats] = []
        self._categories: list[tuple[Floats, Integers]] = []
        numbers, indicators = [], []
        for covariate in outcome.frame.covariates if outcome.frame else ():
            seen = covariate.observed[outcome.drawn]
            if np.ptp(seen) <= _ROUNDING * np.abs(seen).max():
                continue
            if covariate.categories:
                codes = seen.astype(np.int64)
                shares = np.bincount(codes, minlength=len(covariate.categories)) / codes.size
                table = (np.eye(shares.size) - shares[:, None])[shares > 0]
                indicators.append(table[:, codes])
                self._categories.append((table, covariate.unsampled.astype(np.int64)))
            else:
                term, unsampled = _standardised(seen, covariate.unsampled, logs)
                numbers.append(term)
                self._numbers.append(unsampled)
        self.terms = np.vstack([np.empty((0, outcome.y.size)), *numbers, *indicators])

    @property
    def sums(self) -> Floats:
        """Of the terms, over the unsampled units."""
        of_numbers = [values.sum() for values in self._numbers]
        of_categories = [table @ np.bincount(codes, minlength=table.shape[1]) for table, codes in self._categories]
        return np.concatenate([of_numbers, *of_categories])

    def effects(self, coefficients: Floats) -> Floats | float:
        """On each unsampled unit."""
        effects: Floats | float = 0.0
        for coefficient, values in zip(coefficients, self._numbers, strict=False):
            effects = effects + coefficient * values
        start = len(self._numbers)
        for table, codes in self._categories:
            effects = effects + (coefficients[start : start + len(table)] @ table)[codes]
            start += len(table)
        return effects


def _standardised(seen: Floats, unsampled: Floats, logs: bool) -> tuple[Floats, Floats]:
    """A value far outside the sample's range counts as nearer: its effect there is unknown."""
    unit = np.abs(seen[seen != 0]).min() if logs else np.abs(seen).max()
    seen = seen / unit
    reach = constants.COVARIATE_REACH * np.ptp(seen)
    unsampled = np.clip(unsampled / unit, seen.min() - reach, seen.max() + reach)
    if logs:
        seen = np.arcsinh(seen)
        unsampled = np.arcsinh(unsampled)
    return (seen - seen.mean()) / seen.std(), (unsampled - seen.mean()) / seen.std()
