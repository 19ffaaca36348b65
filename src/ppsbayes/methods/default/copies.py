"""The places of a drawn population: which sampled row each copies, in which stratum and domain, with what share."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.sampled import Sampled
from ppsbayes.methods.default.shrinkage import shrink
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.outcome import Outcome

_ROOT_VARIANCE = 0.25  # of the square root of a Poisson count
_LENT_RANKS = np.array([0.125, 0.375, 0.625, 0.875])  # in size, of the rows that stand in for an unsampled domain


def copies_of_rows(strata: Integers) -> Integers:
    """For each row, given all rows' strata."""
    for_sample = max(constants.LEAST_COPIES, math.ceil(constants.LEAST_ROWS / strata.size))
    for_stratum = np.ceil(constants.LEAST_IN_A_STRATUM / np.bincount(strata)[strata])
    return np.maximum(for_sample, for_stratum).astype(np.int64)


def unsampled_by_domain(outcome: Outcome) -> Floats:
    """Empty unless the domains' sizes are known."""
    domains = outcome.domains
    if domains is None or domains.sizes is None:
        return np.empty(0)
    return (domains.sizes - np.bincount(domains.observed, minlength=len(domains.labels))).astype(float)


@dataclass(frozen=True)
class Copies:
    """In order of stratum, domain and size, with a row's copies side by side."""

    rows: Integers
    runs: Integers  # the number of copies in each run of one row
    shares: Floats  # of the row's weight
    strata: Partition
    domains: Partition

    @classmethod
    def of(cls, outcome: Outcome, sampled: Sampled) -> Self:
        rows, domains, shares = map(np.concatenate, zip(*_originals(outcome, sampled), strict=True))
        strata = sampled.strata.labels[rows]
        order = np.lexsort((sampled.pi[rows], domains, strata))
        runs = copies_of_rows(sampled.strata.labels)[rows[order]]
        shares = np.repeat(shares[order] / runs, runs)
        order = np.repeat(order, runs)
        by_stratum = Partition(strata[order], sampled.strata.groups)
        return cls(rows[order], runs, shares, by_stratum, Partition(domains[order], sampled.domains.groups))


def _originals(outcome: Outcome, sampled: Sampled) -> list[tuple[Integers, Integers, Floats]]:
    """Runs of rows, the domains of their copies, and their shares. A domain with no row takes the others'."""
    labels, sizes = sampled.domains.labels, sampled.domains.sizes
    known = unsampled_by_domain(outcome)
    shares = np.ones(labels.size) if known.size else _shrunk_over_own(sampled)[labels]
    found = [(np.arange(labels.size), labels, shares)]
    if outcome.domains and outcome.domains.open_ended:
        # Labels seen once tell of labels not seen at all (Good and Turing).
        lone = np.flatnonzero(sizes[labels] == 1)
        shares[lone] /= 2
        found.append((lone, np.full(lone.size, sizes.size - 1), shares[lone]))
    lent = np.argsort(sampled.pi, kind="stable")[(_LENT_RANKS * labels.size).astype(np.int64)]
    for domain in np.flatnonzero(known):
        if not sizes[domain]:
            found.append((lent, np.full(lent.size, domain), np.full(lent.size, 1 / lent.size)))
    return found


def _shrunk_over_own(sampled: Sampled) -> Floats:
    """By domain: how many rows fall in one is partly chance, so that number is shrunk towards the others'."""
    roots = np.sqrt(sampled.domains.sums(sampled.left_out))
    present = roots > 0
    gaps = roots[present] - roots[present].mean()
    kept = shrink(gaps, np.full(gaps.size, _ROOT_VARIANCE)).kept
    factors = np.ones(roots.size)
    factors[present] = (1.0 - (1.0 - kept) * gaps / roots[present]) ** 2
    return factors
