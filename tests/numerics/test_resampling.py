import itertools
from collections import Counter

import numpy as np
from scipy import stats

from ppsbayes.numerics.resampling import systematic, without_replacement

WEIGHTS = np.array([0.5, 0.25, 0.15, 0.1])


def test_without_replacement_draws_one_after_another_even_when_weights_underflow():
    rng, pairs = np.random.default_rng(1), list(itertools.combinations(range(4), 2))
    counts = Counter(tuple(without_replacement(np.log(WEIGHTS) - 5000, 2, rng)) for _ in range(10_000))
    observed = [counts[pair] for pair in pairs]
    products = np.array([WEIGHTS[i] * WEIGHTS[j] for i, j in pairs])
    in_turn = products * [1 / (1 - WEIGHTS[i]) + 1 / (1 - WEIGHTS[j]) for i, j in pairs]
    assert stats.chisquare(observed, 10_000 * in_turn).pvalue > 1e-3
    assert stats.chisquare(observed, 10_000 * products / products.sum()).pvalue < 1e-6


def test_systematic_gives_each_iterate_its_share():
    picks = systematic(np.log(WEIGHTS) + 5000, 30, np.random.default_rng(2))
    assert np.all(np.abs(np.bincount(picks) - 30 * WEIGHTS) < 1)
