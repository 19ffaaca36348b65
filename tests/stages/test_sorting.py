import numpy as np
import pytest

from ppsbayes.stages.bucket_kernel import into_buckets
from ppsbayes.stages.sorting import sort_columns

RNG, SHAPE = np.random.default_rng(1), (3, 2000)
ROWS = {
    "amounts with zeros": RNG.lognormal(size=SHAPE) * (RNG.random(SHAPE) < 0.6),
    "signed, with both zeros": RNG.normal(size=SHAPE) * (RNG.random(SHAPE) < 0.9),
    "counts": RNG.poisson(2, SHAPE).astype(float),
    "all zero": np.zeros(SHAPE),
    "a crowd in one bucket": np.where(RNG.random(SHAPE) < 0.01, 1e200, 1 + 1e-9 * RNG.random(SHAPE)),
    "one bit apart": RNG.choice(1 + np.arange(3) * 2.0**-52, SHAPE),
    "extremes": RNG.choice([-np.inf, -1e308, -5e-324, 0, 5e-324, 1e308, np.inf, np.nan, -np.nan], SHAPE),
}


@pytest.mark.parametrize("name", ROWS)
@pytest.mark.parametrize(("start", "stop"), [(0, 2000), (7, 1031), (100, 110)])
def test_the_result_is_that_of_any_sort(name, start, stop):
    found, expected = ROWS[name].copy(), ROWS[name].copy()
    sort_columns(found, start, stop)
    expected[:, start:stop].sort(axis=1)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("name", list(ROWS)[:5])
def test_buckets_leave_each_value_near_its_place(name):
    rows = ROWS[name].copy()
    into_buckets(rows.view(np.int64), 0, 2000, 32)
    assert np.all(np.maximum.accumulate(rows, axis=1)[:, :-32] <= rows[:, 32:])
