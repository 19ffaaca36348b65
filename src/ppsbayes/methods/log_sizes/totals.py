"""Draws of the unsampled units' total, to which each drawn population is brought.

The centre is the regression's, tied to the design. The error is a Bayesian bootstrap of the weighted residuals, widened
for what they cannot show. Strata that have enough units of their own get totals of their own, which add up to it.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.anchor import Anchor, intercepts_of
from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.proportional import is_the_size
from ppsbayes.methods.log_sizes.regression import Regression
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.outcome import Outcome

OWN_TOTAL_SIZE = 20
_MODEL_SHARE = 0.5  # the variance is at least this share of the regression's own
_RESTRAINT = 0.15  # of the most extreme weighted residual, which the centre leaves out
_UNSEEN_TAIL, _FULL_TAIL_SIZE = 0.9, 150.0
_FEWEST_FOR_A_SPREAD = 4
_ROUNDING = 1e-9
# With no error found, the median is the book total, and the 95% bound is 2.7 sampling intervals from it:
# halfway between the mid-p limit and the exact one.
_NO_UNIT, _WHOLE_UNIT = 0.25, 1.15


def stratum_groups(membership: Integers) -> Integers:
    """A group for each large stratum, and one for the rest; or those join the last, if too few even together."""
    counts = np.bincount(membership)
    own = counts >= OWN_TOTAL_SIZE
    rest = own.sum() - (own.any() and counts[~own].sum() < OWN_TOTAL_SIZE)
    return np.where(own, np.cumsum(own) - 1, rest)


class Totals:
    """y is divided by `unit` throughout, so that no power of it overflows."""

    def __init__(self, outcome: Outcome, seen: Seen, sizes: Sizes, covariates: Covariates, proportional: bool) -> None:
        membership, odds = outcome.membership, outcome.odds
        self.unit, self.groups = float(np.abs(outcome.y).max()), stratum_groups(membership)
        y, self._group, self._proportional = outcome.y / self.unit, self.groups[membership], proportional
        self.signed = outcome.kind.name == "signed" or y.min() < 0
        self.regression = fit = Regression(y, seen, sizes, covariates, proportional)
        estimate, residuals, leverages = float(fit.weights @ y), y - fit.fitted, fit.leverages()
        curve = fit.fitted - np.sum(fit.effects[:, membership] * fit.terms.sds, axis=0)
        intercepts = intercepts_of(outcome, curve) + intercepts_of(outcome, fit.terms.sds) @ fit.effects
        anchor = Anchor(outcome, sizes, y, fit.fitted, fit.sds, estimate, intercepts)
        # A unit's residual counts in the prediction, and again in the unsampled units that it stands for.
        reach, corrected = np.sqrt(fit.weights**2 + odds), residuals / (1.0 - np.minimum(leverages, 0.7)) ** 0.75
        self._errors = (1.0 - anchor.pull) * reach * corrected + anchor.pull * anchor.errors
        self._degrees = 2.0 * max(y.size - float(leverages.sum()), 2.0)  # the bootstrap brings half of t's tails

        weighted, centre = fit.weights * residuals, anchor.tied(estimate, fit.model_variance)
        centre -= 0.0 if proportional else _RESTRAINT * (weighted.max() + weighted.min())
        expected = self._by_group((reach * fit.sds) ** 2 + 1e-100)
        self._shares = expected / expected.sum()
        own = np.bincount(self.groups, fit.by_stratum) + self._by_group(odds * residuals)
        self._centres = own + self._shares * (centre - own.sum())
        if not self.signed:  # negative weights can take a regression below what was seen
            self._centres = np.maximum(self._centres, 0.25 * self._by_group(odds * y))

        shown = self._by_group(self._errors**2)
        added = max(_MODEL_SHARE * fit.model_variance - shown.sum(), 0.0) + (1.0 - anchor.pull) * fit.added_variance()
        exact = proportional and np.abs(residuals).max() < _ROUNDING  # the regression's variance is then its floor
        self._added = self._shares * added * (not exact) + 1e-24
        self._variances, self._skews = shown + self._added, 2.0 * self._by_group(self._errors**3)
        self.standard_residuals = corrected * np.sqrt(seen.relevance) / (fit.sds + 1e-100)
        units = np.array([self._errors, self.standard_residuals, reach * fit.sds, reach * np.abs(fit.fitted)])
        self._tails = np.array([self._unseen(*units[:, self._group == group]) for group in range(shown.size)])
        self._tails = np.vstack([self._tails, self._unseen(*units)]) * (not is_the_size(outcome))

    def draw(self, count: int, rng: Generator) -> Floats:
        """(count, groups). Outcomes that are given the same stream share their bootstrap, and so move together."""
        starts, order = np.cumsum([0, *np.bincount(self._group)[:-1]]), np.argsort(self._group, kind="stable")
        shape, errors = (count, self._errors.size), self._errors
        bootstrap, normals = rng.standard_exponential(shape) - 1.0, rng.standard_normal(shape)
        direction = errors + 1e-30
        direction *= np.sqrt(self._added / self._by_group(direction**2))[self._group]
        own = np.add.reduceat((errors * bootstrap + direction * normals)[:, order], starts, axis=1)
        # The last column is the whole.
        own = np.column_stack([own, own.sum(axis=1)])
        variances, skews = (np.append(part, part.sum()) for part in (self._variances, self._skews))
        scores = _normal_scores(own / np.sqrt(variances), skews / variances**1.5)
        own *= np.sqrt(self._degrees / rng.chisquare(self._degrees, (count, 1)))
        if self._proportional:  # an audit's next wrong account has nothing to do with those found, and may not exist
            scores = rng.standard_normal(own.shape)
            scores *= np.abs(scores) > _NO_UNIT
        own += np.where(scores > 0, self._tails[:, 1], -self._tails[:, 0]) * _exponential_of(np.abs(scores))
        own = own[:, :-1] + self._shares * (own[:, -1:] - own[:, :-1].sum(axis=1, keepdims=True))
        totals, half = self._centres + own, 0.5 * self._centres
        if not self.signed:  # below half the centre they approach 0, and never pass it
            totals = np.where(totals < half, half * np.exp(np.minimum(totals / (half + 1e-100) - 1.0, 0.0)), totals)
        return self.unit * totals

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self._group, values).astype(float)

    def _unseen(self, errors: Floats, standard: Floats, sds: Floats, values: Floats) -> tuple[float, float]:
        """How much lower, and how much higher, one more sampled unit might make the total.

        A sample from a skewed population usually lacks the units that matter most, and then has too small a variance
        too. The tail that it does show gives the scale of those that it does not.
        """
        if self._proportional:
            return _WHOLE_UNIT * _typical(values), 0.1 * _typical(values)
        if errors.size < _FEWEST_FOR_A_SPREAD:
            return _typical(values), _typical(values)
        high, low = (0.5 * (_typical(sds) * np.max(side * standard) + np.max(side * errors)) for side in (1, -1))
        factor = _UNSEEN_TAIL * min(math.sqrt(_FULL_TAIL_SIZE / errors.size), 1.0)
        least = 0.08 * (high + low) * self.signed
        below, above = (low - 0.7 * high) * (1.0 if self.signed else 0.25), high - 0.7 * low
        return factor * max(below, least), factor * max(above, least)


def _typical(values: Floats) -> float:
    """The mean of the values, each counted by its share of their sum of squares."""
    return float(np.sum(values**3) / (values @ values + 1e-300))


def _normal_scores(standard: Floats, skewness: Floats) -> Floats:
    """Wilson and Hilferty's cube root, which takes a gamma variate of this skewness to a normal one."""
    skewness = np.where(np.abs(skewness) < 1e-3, 1e-3, skewness)
    return 6.0 / skewness * (np.cbrt(np.maximum(1.0 + 0.5 * skewness * standard, 0.0)) - 1.0) + skewness / 6.0


def _exponential_of(scores: Floats) -> Floats:
    """Nearly the standard exponential variate that has the rank of each of these absolute normal ones."""
    return scores * (0.8 + 0.37 * scores)
