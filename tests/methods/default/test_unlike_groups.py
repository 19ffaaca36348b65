"""A stratum or domain that is unlike the rest keeps its own spread and level."""

import numpy as np
import pytest
from simulated import GINI_COVERAGE, assert_covers, assert_mean_within, frame_of, judged, repeated


@pytest.fixture(scope="module", params=["stratum", "domain"])
def spreads(request):
    rng, by = np.random.default_rng(1), request.param
    frame = frame_of(8000, rng, 0.5).assign(**{by: np.arange(8000) % 2})
    frame["y"] = 10 * frame["size"] ** 0.3 * rng.lognormal(0, np.array([0.15, 0.9])[frame[by]])
    per_stratum, given = (150, {}) if by == "stratum" else (300, {"domain": "domain"})
    return repeated(frame, per_stratum, 30, rng, gini=True, thresholds=[7], quantiles=[0.9], **given), frame, by


@pytest.mark.parametrize("quantity", ["gini", "share_above_7", "quantile_0.9"])
def test_a_tight_group_and_a_wide_one_keep_their_spreads(spreads, quantity):
    summary, frame, by = spreads
    for _, answers in judged(summary, frame, quantity, by).groupby(by):
        assert_covers(answers, GINI_COVERAGE if quantity == "gini" else 0.93)
        # A bias of half an sd would bring the coverage of an exact interval down to 0.92.
        assert_mean_within((answers.estimate - answers.truth) / answers.sd.mean(), -0.5, 0.5)


def test_one_stratum_of_twelve_that_is_twice_the_rest_is_let_go():
    """Shrinkage must cost the odd one something, so it is held to the coverage of HT's interval, which is 0.88."""
    rng = np.random.default_rng(2)
    frame = frame_of(2400, rng, 0.8, 12)
    frame["y"] = frame["size"] * rng.lognormal(0, 0.5, 2400) * np.where(frame.stratum == 0, 2, 1)
    answers = judged(repeated(frame, 8, 80, rng), frame, by="stratum")
    assert_covers(answers[answers.stratum == "0"], 0.88)
    assert_covers(answers[answers.stratum != "0"])
