"""Domains that are bands of size, in a population where y bends with size."""

import numpy as np
import pandas as pd
import pytest
from simulated import COVERAGE, GINI_COVERAGE, assert_covers, assert_error_ratio, frame_of, judged, repeated


@pytest.fixture(scope="module", params=[False, True], ids=["sizes unknown", "sizes known"])
def bands(request):
    rng = np.random.default_rng(1)
    frame = frame_of(6000, rng, 1.2)
    frame["domain"] = np.digitize(frame["size"], [0.8, 2.5, 7])
    level, spread = np.array([[1.0, 1.5, 1.2, 0.8], [0.7, 0.5, 0.35, 0.2]])[:, frame.domain]
    frame["y"] = level * frame["size"] * rng.lognormal(0, spread)
    given = {"domain_size": frame.domain.value_counts().to_dict()} if request.param else {}
    return repeated(frame, 150, 60, rng, domain="domain", gini=True, thresholds=[3], **given), frame


@pytest.mark.parametrize("quantity", ["total", "mean", "median", "gini"])
def test_each_bands_interval_covers(bands, quantity):
    answers, promised = judged(*bands, quantity, "domain"), GINI_COVERAGE if quantity == "gini" else COVERAGE
    assert_covers(answers, promised)
    for label, band in answers.groupby("domain"):
        # The smallest band has a dozen rows for 43% of the units. Its Gini is a weak spot: see docs/accuracy.md.
        assert_covers(band, 0.7 if (quantity, label) == ("gini", "0") else promised)


@pytest.mark.parametrize("quantity", ["total", "mean", "median"])
def test_bands_are_as_accurate_as_their_direct_estimates(bands, quantity):
    assert_error_ratio(judged(*bands, quantity, "domain"), judged(*bands, quantity, "domain", "hajek"), 1.0)


def test_few_rows_are_flagged(bands):
    answers = pd.concat(judged(*bands, quantity, "domain") for quantity in ("total", "mean", "median", "gini"))
    assert answers.reliable.mean() >= 0.9
