"""The total of an outcome with two values. Its logistic regression estimates the mean, and better than a line does."""

import numpy as np

from ppsbayes.methods.log_sizes.anchor import Anchor, intercepts_of
from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.sizes import FrameSizes, Sizes
from ppsbayes.methods.log_sizes.split import Split
from ppsbayes.numerics.arrays import spans
from ppsbayes.survey.outcome import Outcome

_UNITS_AT_A_TIME = 2**15
_FEWEST_FOR_A_LINE = 4


def in_step_with_others(outcome: Outcome) -> bool:
    """Whether it takes its total as any other outcome does. In a ratio, errors cancel only if made in the same way."""
    return bool(outcome.ratios) and np.unique(outcome.y, return_counts=True)[1].min() >= _FEWEST_FOR_A_LINE


class TwoValues:
    """`shift` is what each drawn population's total gets added, to tie it to the design."""

    def __init__(self, outcome: Outcome, seen: Seen, sizes: Sizes, covariates: Covariates, split: Split) -> None:
        events, fitted = 1.0 * (outcome.y == outcome.y.max()), split.expected_chances(seen)
        estimate, sds = _expected_count(outcome, seen, sizes, covariates, split), np.sqrt(fitted * (1.0 - fitted))
        intercepts = np.full(seen.stratum_count, intercepts_of(outcome, fitted))
        anchor = Anchor(outcome, sizes, events, fitted, sds, estimate, intercepts)
        tied = anchor.tied(estimate, float(np.sum(seen.odds * (1.0 + seen.odds) * sds**2)))
        self.shift = float(np.ptp(outcome.y)) * (tied - estimate)


def _expected_count(outcome: Outcome, seen: Seen, sizes: Sizes, covariates: Covariates, split: Split) -> float:
    """Of unsampled units with the higher value. Where their domains are unknown, they are in none."""
    if not isinstance(sizes, FrameSizes):
        log_pi, counts = sizes.binned()
        strata = np.repeat(np.arange(len(counts)), counts.shape[1])
        bins = Seen(
            sizes.scale.scores(log_pi.ravel()), counts.ravel(), strata, strata, np.empty((0, strata.size)), 0, 0
        )
        return float(bins.odds @ split.expected_chances(bins))
    domains = sizes.strata if outcome.frame is None or outcome.frame.domains is None else outcome.frame.domains
    count = 0.0
    for units in spans(sizes.log_pi.size, _UNITS_AT_A_TIME):
        scores = sizes.scale.scores(sizes.log_pi[units])
        terms = np.array(list(covariates.unsampled_terms(units))).reshape(-1, scores.size)
        count += split.expected_chances(
            Seen(scores, scores, sizes.strata[units], domains[units], terms, 0, seen.domain_count)
        ).sum()
    return count
