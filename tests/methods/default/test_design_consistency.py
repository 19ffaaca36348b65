"""Every quantity of every domain and stratum tends to the truth, in a population that the working model misfits."""

import numpy as np
import pandas as pd
import pytest
from simulated import fit_sample, frame_of, measured, row, sample_of

from ppsbayes.methods.default import constants

QUANTITIES = ["total", "mean", "median", "quantile_0.9", "share_above_4", "gini"]
SMALL, LARGE = 40, 2560  # rows in each of three strata
CONTROLS = {
    "groups pool fully": ({"EFFECT_SCALES": (1e-6,), "PRIOR_ROWS": 1e9}, QUANTITIES),
    "smoothing does not fade": ({"SMOOTHING_RATE": 0.0}, ["median", "quantile_0.9", "share_above_4"]),
}


@pytest.fixture(scope="module")
def frame():
    """y waves with size. Domains go with size and cross the strata, and each group has a level and shape of its own."""
    rng, count = np.random.default_rng(1), 150_000
    frame = frame_of(count, rng, 0.7, 3)
    log_size = np.log(frame["size"])
    frame["domain"] = np.digitize(log_size + rng.normal(0, 0.5, count), [-0.2, 0.6])
    level = np.array([0.0, 0.5, -0.3])[frame.domain] + np.array([0.3, -0.4, 0.0])[frame.stratum]
    spread = np.array([0.9, 0.3, 0.6])[frame.domain] * np.array([0.4, 1.4, 1.0])[frame.stratum]
    skew = np.array([-1.0, 1.0, -1.0])[frame.domain]
    errors = skew * (rng.beta(0.7, 3.0, count) - 0.19) / 0.18
    return frame.assign(y=3.5 * np.exp(level + 0.5 * np.sin(3 * log_size) + spread * errors))


def by_group(units, weighted=False):
    """Each quantity of each stratum and domain: the frame's own, or a sample's direct estimate."""
    found = {
        (by, str(label), quantity): measured(part.y, quantity, 1 / part.pi if weighted else None)
        for by in ("stratum", "domain")
        for label, part in units.groupby(by)
        for quantity in QUANTITIES
    }
    return pd.Series(found).rename_axis(["by", "label", "quantity"])


@pytest.fixture(scope="module")
def errors(frame):
    """A function from a sample size to the RMS relative errors, by method, partition and quantity."""
    truths = by_group(frame)

    def at(per_stratum, repeats):
        rng, squares = np.random.default_rng(per_stratum), []
        for _ in range(repeats):
            sample = sample_of(frame, per_stratum, rng)
            fit = fit_sample(sample, domain="domain", draws=50, quantiles=[0.9], thresholds=[4], gini=True)
            ours = [row(fit, quantity, **{by: label}).estimate for by, label, quantity in truths.index]
            estimates = pd.DataFrame({"auto": ours, "direct": by_group(sample, weighted=True)})
            squares.append((estimates.div(truths, axis=0) - 1) ** 2)
        return pd.concat(squares).groupby(["by", "quantity"]).mean() ** 0.5

    return at


@pytest.fixture(scope="module")
def small(errors):
    return errors(SMALL, 8)


@pytest.fixture(scope="module")
def large(errors):
    return errors(LARGE, 4)


def converges(ours, small, large):
    """By partition and quantity.

    With 64 times the rows, sampling error falls to an eighth, and a kernel's bias to a fifth. An RMS of a dozen errors
    is known to a fifth of itself, so a factor of 2 is over three standard errors.
    """
    return (ours < 2 * small["auto"] / 5) & (ours < 2 * (8 / 5) * large["direct"])


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("by", ["stratum", "domain"])
def test_the_error_vanishes_as_the_sample_grows(small, large, by, quantity):
    assert converges(large["auto"], small, large)[by, quantity], (small, large)


@pytest.mark.parametrize("control", CONTROLS)
def test_it_does_not_where_the_model_keeps_its_say(errors, small, large, control, monkeypatch):
    changes, biased = CONTROLS[control]
    for name, value in changes.items():
        monkeypatch.setattr(constants, name, value)
    passed = converges(errors(LARGE, 1)["auto"], small, large).unstack()
    assert not passed[biased].all().any(), passed
