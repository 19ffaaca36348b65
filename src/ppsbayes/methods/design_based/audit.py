"""What auditors set beside an estimate: the book total, and Stringer's bound."""

import numpy as np

from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample


def book_total(outcome: Outcome) -> float:
    return sum(map(_book, outcome.strata))


def stringer_bound(outcome: Outcome, level: float) -> float:
    """The one-sided upper bound on overstatement at this confidence, from exact binomial limits.

    Understatements among the draws count as no error. Accounts that stand only for themselves add their misstatement.
    Strata are pooled at the widest of their sampling intervals, which is conservative.
    """
    from scipy.special import betaincinv

    known = sum(
        s.certain_book - s.certain_y.sum() if s.unsampled_count else _book(s) - s.observed_y.sum()
        for s in outcome.strata
    )
    if not outcome.open_strata:
        return float(known)
    intervals = np.array([sample.size_scale for sample in outcome.open_strata])
    projected = np.maximum(intervals[outcome.membership] - outcome.y / outcome.pi, 0)  # taint × interval
    if outcome.hits is not None:
        projected = np.repeat(projected, outcome.hits.astype(int))
    errors = np.arange(projected.size)
    limits = np.append(betaincinv(errors + 1, projected.size - errors, level), 1.0)
    draws = sum(sample.expected_size for sample in outcome.open_strata)
    return float(known + draws * (limits[0] * intervals.max() + np.diff(limits) @ np.sort(projected)[::-1]))


def _book(sample: Sample) -> float:
    return sample.certain_book + sample.size_scale * sample.expected_size
