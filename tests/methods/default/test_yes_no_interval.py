"""Under simple random sampling a share's limits lie between the beta posterior's and Clopper and Pearson's.

The lower limit of under five events may be further out: the tail that is added to it is not one of a count.
"""

import numpy as np
import pytest
from scipy import stats
from simulated import quick_fit, row

from ppsbayes.methods.default import constants

DRAWS = 2000
MARGIN = 4 * np.sqrt(0.025 * 0.975 / DRAWS)  # of the probability beyond a limit


def upper_limits(yes, count):
    """Of the share of yes, and of no."""
    y = 1.0 * (np.arange(count) < yes)
    share = row(quick_fit(y, np.full(count, count / 1e5), 10**5, draws=DRAWS), "mean")
    return share.upper, 1 - share.lower


def is_wide_enough(limit, yes, count):
    """The posterior is Jeffreys'. With no yes the limit must be the exact one, as nothing else would cover."""
    return limit >= stats.beta.isf(0.025 + MARGIN, yes + (0.5 if yes else 1.0), count - yes + 0.5 * (yes > 0))


def is_narrow_enough(limit, yes, count):
    return limit <= stats.beta.isf(0.025 - MARGIN, yes + 1, count - yes)


@pytest.mark.parametrize(("yes", "count"), [(0, 30), (0, 200), (1, 50), (3, 50), (10, 50), (25, 50), (20, 200)])
def test_both_limits(yes, count):
    for limit, events in zip(upper_limits(yes, count), (yes, count - yes), strict=True):
        if events == count:
            assert limit == 1
        else:
            assert is_wide_enough(limit, events, count), (events, limit)
            assert count - events < 5 or is_narrow_enough(limit, events, count), (events, limit)


def test_without_unseen_units_the_limit_is_too_low(monkeypatch):
    monkeypatch.setattr(constants, "UNSEEN_CHANCE", 0.0)
    assert not is_wide_enough(upper_limits(0, 30)[0], 0, 30)


def test_with_too_many_the_limit_is_too_high(monkeypatch):
    monkeypatch.setattr(constants, "WHOLE_TAIL", 2.0)
    assert not is_narrow_enough(upper_limits(10, 50)[0], 10, 50)
