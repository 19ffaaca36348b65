"""The counter-based generator: uniform, and independent along a stream and between streams."""

import numpy as np
import pytest
from scipy import stats

from ppsbayes.numerics.counter_random import uniform

KEYS = np.random.default_rng(1).integers(2**64, size=40, dtype=np.uint64)
COUNT = 2500


def unmixed(key, counter):
    return ((int(key) + counter * 0x9E3779B97F4A7C15) % 2**64) / 2**64


def least_p_value(generator):
    streams = np.array([[generator(key, counter) for counter in range(COUNT)] for key in KEYS])
    cells = (8 * streams).astype(int)
    pairs = [(cells[:, :-lag], cells[:, lag:]) for lag in (1, 2, 8, 1024)] + [(cells[::2], cells[1::2])]
    tables = [np.bincount((8 * left + right).ravel(), minlength=64) for left, right in pairs]
    return min(stats.kstest(streams.ravel(), "uniform").pvalue, *(stats.chisquare(table).pvalue for table in tables))


@pytest.mark.parametrize(("generator", "random"), [(uniform, True), (unmixed, False)])
def test_streams_are_uniform_and_independent(generator, random):
    assert (least_p_value(generator) > 1e-4) == random
