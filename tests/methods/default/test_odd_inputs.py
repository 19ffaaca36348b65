"""Whatever sample is accepted, the answer is finite, in order and of the sample's magnitude, and NumPy is silent."""

import numpy as np
import pandas as pd
import pytest
from simulated import fit_sample, frame_of, sample_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def by_size(count, spread, strata, per_stratum):
    return lambda rng: sample_of(frame_of(count, rng, spread, strata), per_stratum, rng)


def of_probabilities(pi, population_size):
    return lambda rng: pd.DataFrame({"size": pi, "pi": pi, "N": population_size, "stratum": 0})


DESIGNS = {
    "two rows": by_size(50, 0.5, 1, 2),
    "three rows": by_size(50, 0.5, 1, 3),
    "one row in each stratum": by_size(120, 0.5, 6, 1),
    "one row in one stratum": by_size(200, 0.5, 2, [1, 15]),
    "equal pi": by_size(300, 0.0, 1, 20),
    "a stratum taken whole": by_size(40, 0.5, 2, [20, 6]),
    "sizes far apart": by_size(3000, 4.0, 1, 30),
    "one unit left out": by_size(21, 0.02, 1, 20),
    "nearly certain rows": of_probabilities([1 - 1e-9] * 5 + [0.999] * 3 + [0.1, 0.2, 0.15, 0.05, 0.3, 0.1], 58),
    "tiny pi": of_probabilities(np.linspace(0.7e-6, 1.5e-6, 10), 10**7),
}
OUTCOMES = {
    "amount": lambda size, e: size * np.exp(e),
    "constant": lambda size, e: np.full(e.size, 7.5),
    "zeros": lambda size, e: np.zeros(e.size),
    "one not zero": lambda size, e: 3.3 * (e == e.max()),
    "one yes": lambda size, e: 1.0 * (e == e.max()),
    "the size": lambda size, e: size,
    "signed": lambda size, e: size * e,
    "huge": lambda size, e: 1e90 * size * np.exp(e),
    "tiny": lambda size, e: 1e-90 * size * np.exp(e),
    "far apart": lambda size, e: np.exp(25 * e),
    "nearly constant": lambda size, e: 1e9 + 1e-4 * e,
}
DOMAINS = [None, lambda count: np.arange(count) % 2, lambda count: np.minimum(np.arange(count), 4)]


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("design", DESIGNS)
def test_an_odd_sample_gets_a_finite_answer(design, outcome):
    places = list(DESIGNS).index(design), list(OUTCOMES).index(outcome)
    rng, domains = np.random.default_rng(places), DOMAINS[sum(places) % len(DOMAINS)]
    sample = DESIGNS[design](rng)
    sample["y"] = OUTCOMES[outcome](sample["size"].to_numpy(), rng.normal(size=len(sample)))
    given = {"domain": domains(len(sample))} if domains else {}
    summary = fit_sample(sample, draws=40, gini=True, thresholds=[1.0], **given).summary

    ours = summary[(summary.method == "auto") & summary.domain.str.fullmatch(r"\d*")]
    assert np.isfinite(ours[["estimate", "sd", "lower", "upper"]]).all(axis=None)
    assert ((ours.lower <= ours.estimate) & (ours.estimate <= ours.upper)).all()
    fractions = ours[ours.quantity.isin(["gini", "share_above_1"])]
    assert fractions[["lower", "upper"]].stack().between(-1e-9, 1 + 1e-9).all()
    means = ours[ours.quantity.isin(["mean", "median"])]
    assert means[["lower", "upper"]].abs().max(axis=None) <= 100 * max(sample.y.abs().max(), outcome == "zeros")
    assert means.lower.min() >= 0 or sample.y.min() < 0
