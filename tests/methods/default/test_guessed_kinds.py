"""A kind that was guessed from the sample sets no hard limit, and one that was stated does."""

import numpy as np
import pytest
from simulated import fit_sample, frame_of, row, sample_of


@pytest.mark.parametrize("seed", range(4))
def test_small_counts_may_pass_the_largest_seen_unless_they_are_stated_to_be_levels(seed):
    rng = np.random.default_rng(seed)
    sample = sample_of(frame_of(3000, rng, 0.5).assign(y=rng.poisson(1.5, 3000)), 50, rng)
    top = sample.y.max()
    guessed, stated = (fit_sample(sample, thresholds=[top], kind=kind) for kind in (None, "levels"))
    assert row(guessed, f"share_above_{top}").upper > 0
    assert np.all(guessed.populations() % 1 == 0)
    assert row(stated, f"share_above_{top}").upper == 0
    assert np.isin(stated.populations(), sample.y).all()


@pytest.mark.parametrize("seed", range(4))
def test_amounts_under_1_may_pass_it_unless_they_are_stated_to_be_shares(seed):
    rng = np.random.default_rng(seed)
    sample = sample_of(frame_of(3000, rng, 0.5).assign(y=rng.lognormal(0, 0.8, 3000)), 40, rng)
    sample["y"] *= 0.98 / sample.y.max()
    guessed, stated = (fit_sample(sample, quantiles=[0.99], thresholds=[1], kind=kind) for kind in (None, "share"))
    assert row(guessed, "quantile_0.99").upper > 1
    assert row(guessed, "share_above_1").upper > 0
    assert row(stated, "quantile_0.99").upper <= 1
    assert row(stated, "share_above_1").upper == 0
