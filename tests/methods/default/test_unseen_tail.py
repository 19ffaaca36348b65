"""A simple random sample of a skewed frame mostly lacks the largest units, and intervals must allow for them."""

import numpy as np
import pytest
from simulated import GINI_COVERAGE, assert_covers, frame_of, judged, repeated


@pytest.mark.parametrize("tail", ["lognormal", "Pareto"])
def test_the_gini_covers(tail):
    rng = np.random.default_rng(1)
    y = rng.lognormal(0, 1.4, 3000) if tail == "lognormal" else rng.pareto(2.0, 3000)
    frame = frame_of(3000, rng, 0.0).assign(y=y)
    assert_covers(judged(repeated(frame, 60, 80, rng, gini=True), frame, "gini"), GINI_COVERAGE)
