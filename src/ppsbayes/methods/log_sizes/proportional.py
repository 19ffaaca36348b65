"""Whether most units' outcomes are one multiple of their size, as an audit's are."""

import numpy as np

from ppsbayes.survey.outcome import Outcome

_ROUNDING = 1e-3  # π is often saved with few digits


def proportional_share(outcome: Outcome) -> float:
    """The share of units whose y/π is that of their stratum's middle unit, where it says something; or else 0."""
    order = np.lexsort((outcome.y / outcome.pi, outcome.membership))
    y, pi, membership = outcome.y[order], outcome.pi[order], outcome.membership[order]
    counts = np.bincount(membership)
    middle = (np.cumsum(counts) - counts + counts // 2)[membership]
    # Units of the middle one's own size would agree with it merely by a tie in y.
    telling = np.abs(pi / pi[middle] - 1.0) > 20 * _ROUNDING
    agreeing = np.abs(y * pi[middle] - y[middle] * pi) < _ROUNDING * np.abs(y[middle]) * pi
    share = np.sum(telling & agreeing) / max(telling.sum(), 1)
    return float(share) if share >= 0.5 and np.sum(telling & agreeing) >= 3 else 0.0


def is_the_size(outcome: Outcome) -> bool:
    """A ratio's denominator that is one multiple of size in every unit is no audit that happened to find no error."""
    below = any(outcome.name == pair[1] for pair in outcome.ratios)
    return below and not outcome.audit and proportional_share(outcome) == 1.0
