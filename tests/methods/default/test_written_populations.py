"""What holds of every population that is written out, whatever the outcome and the design."""

import numpy as np
import pytest
from simulated import fit_sample, fit_with_frame, frame_of, measured, quick_fit, row, sample_of, skewed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EVERY_DRAW = {"draws": 20, "resamples": 20, "quantiles": [0.9], "thresholds": [1.0], "gini": True}
QUANTITIES = ["total", "mean", "median", "quantile_0.9", "share_above_1", "gini", "units"]

# Each makes y from sizes and standard normals, says which values are possible, and may state a kind.
OUTCOMES = {
    "amount": (lambda s, e: s * np.exp(e), lambda y: y >= 0, None),
    "amount with zeros": (lambda s, e: s * np.exp(e) * (e > -0.3), lambda y: y >= 0, None),
    "loss": (lambda s, e: -s * np.exp(e), lambda y: y <= 0, None),
    "whole gains and losses": (lambda s, e: np.round(20 * s * e), lambda y: y % 1 == 0, None),
    "count": (lambda s, e: np.ceil(9 * s * np.exp(e)), lambda y: (y >= 0) & (y % 1 == 0), None),
    "tenths": (lambda s, e: np.round(8 + e, 1), lambda y: np.isclose(y, np.round(y, 1), rtol=1e-12), None),
    "share": (lambda s, e: np.clip(0.5 + 0.4 * e, 0, 1), lambda y: (y >= 0) & (y <= 1), "share"),
    "yes or no": (lambda s, e: 1.0 * (e > 0.5), lambda y: np.isin(y, [0, 1]), None),
    "levels": (
        lambda s, e: np.array([-1, 2.5, 10])[np.digitize(e, [-0.4, 0.4])],
        lambda y: np.isin(y, [-1, 2.5, 10]),
        "levels",
    ),
    "huge": (lambda s, e: 1e90 * s * np.exp(e), lambda y: (y >= 0) & (y < 1e96), None),
}


def assert_give_the_draws(fit, sample, units):
    """Returns the populations and their units' domains."""
    populations, domains = fit.populations(), fit.population_domains()
    assert populations.shape == domains.shape == (EVERY_DRAW["resamples"], units)
    for population, labels in zip(populations, domains, strict=True):
        assert set(zip(sample.y, sample.domain.astype(str), strict=True)) <= set(zip(population, labels, strict=True))
    rounding = 1e-9 * min(np.abs(populations).max(), 1e3)
    for label in [None, *np.unique(domains)]:
        draws = fit.draws(domain=label)
        parts = [y if label is None else y[labels == label] for y, labels in zip(populations, domains, strict=True)]
        for quantity in draws.columns.intersection(QUANTITIES):
            defined = [part.size > 0 and (quantity != "gini" or part.min() >= 0 < part.max()) for part in parts]
            found = [measured(part, quantity) for part, there in zip(parts, defined, strict=True) if there]
            np.testing.assert_allclose(found, draws[quantity][defined], atol=rounding, err_msg=f"{quantity}, {label}")
    return populations, domains


def assert_sizes_are_met(fit, domains, counts):
    for label, count in counts.items():
        assert np.all(np.sum(domains == str(label), axis=1) == count)
        units = row(fit, "units", domain=str(label))
        assert units.lower == units.estimate == units.upper == count


@pytest.mark.parametrize("name", OUTCOMES)
@pytest.mark.parametrize(("strata", "per_stratum", "spread"), [(1, 60, 1.5), (15, 2, 0.8), (2, 25, 0.0)])
def test_populations_hold_possible_values_and_give_the_reported_draws(name, strata, per_stratum, spread):
    rng, (make, possible, kind) = np.random.default_rng(strata), OUTCOMES[name]
    frame = frame_of(450, rng, spread, strata)
    frame = frame.assign(y=make(frame["size"], rng.normal(size=450)), domain=rng.integers(3, size=450))
    sample = sample_of(frame, per_stratum, rng)
    fit = fit_sample(sample, domain="domain", kind=kind, **EVERY_DRAW)
    populations, _ = assert_give_the_draws(fit, sample, 450)
    assert np.unique(populations[~possible(populations)]).tolist() == []


@pytest.mark.parametrize("name", ["amount", "count", "yes or no"])
@pytest.mark.parametrize("layout", ["one stratum", "crossed", "nested", "frame"])
def test_the_sizes_of_domains_and_of_strata_are_both_met(layout, name):
    rng, (make, possible, _) = np.random.default_rng(3), OUTCOMES[name]
    strata = 1 if layout == "one stratum" else 6
    frame = frame_of(600, rng, 0.8, strata)
    frame["y"] = make(frame["size"], rng.normal(size=600))
    frame["domain"] = frame.stratum // 2 if layout == "nested" else rng.choice(3, 600, p=[0.6, 0.3, 0.1])
    sample, counts = sample_of(frame, 60 // strata, rng), frame.domain.value_counts().to_dict()
    if layout == "frame":
        fit = fit_with_frame(sample, frame, stratum="stratum", domain="domain", **EVERY_DRAW)
    else:
        fit = fit_sample(sample, domain="domain", domain_size=counts, **EVERY_DRAW)
    populations, domains = assert_give_the_draws(fit, sample, 600)
    assert possible(populations).all()
    assert_sizes_are_met(fit, domains, counts)
    if strata > 1:
        reported = [row(fit, stratum=str(stratum)).posterior_mean for stratum in range(strata)]
        np.testing.assert_allclose(populations.reshape(-1, strata, 100).sum(axis=2).mean(axis=0), reported)


@pytest.mark.parametrize("known", [False, True])
def test_domains_made_of_strata_stay_so(known):
    rng = np.random.default_rng(4)
    frame = skewed(rng, 600, 6).eval("domain = stratum // 2")
    given = {"domain_size": dict.fromkeys(range(3), 200)} if known else {}
    fit = fit_sample(sample_of(frame, 10, rng), domain="domain", **given, **EVERY_DRAW)
    assert np.all(fit.population_domains() == np.repeat(["0", "1", "2"], 200))


def test_with_a_frame_each_unit_keeps_its_domain():
    rng = np.random.default_rng(5)
    frame = skewed(rng, 400, 2).assign(domain=rng.choice(list("abc"), 400))
    fit = fit_with_frame(sample_of(frame, 20, rng), frame, stratum="stratum", domain="domain", **EVERY_DRAW)
    unsampled = np.array([label is not None for label in fit.ids()])
    assert unsampled.sum() == 360
    assert np.all(fit.population_domains()[:, unsampled] == frame.domain.to_numpy()[fit.ids()[unsampled].astype(int)])


@pytest.mark.parametrize("strata", [1, 3])
@pytest.mark.parametrize("listed", [False, True], ids=["sizes", "frame"])
def test_a_domain_with_no_sampled_unit_is_filled(listed, strata):
    rng = np.random.default_rng(6)
    frame = skewed(rng, 600, strata).assign(domain=rng.choice(list("ab"), 600))
    sample = sample_of(frame, 45 // strata, rng)
    frame.loc[frame.index.difference(sample.index)[:12], "domain"] = "missed"
    counts = frame.domain.value_counts().to_dict()
    if listed:
        fit = fit_with_frame(sample, frame, stratum="stratum", domain="domain", **EVERY_DRAW)
    else:
        fit = fit_sample(sample, domain="domain", domain_size=counts, **EVERY_DRAW)
    assert_sizes_are_met(fit, assert_give_the_draws(fit, sample, 600)[1], counts)
    assert row(fit, "mean", domain="missed").cv > row(fit, "mean").cv


def test_labels_seen_once_leave_room_for_labels_not_seen():
    rng = np.random.default_rng(7)
    sample = sample_of(skewed(rng, 800).assign(domain=rng.geometric(0.12, 800)), 40, rng)
    _, domains = assert_give_the_draws(fit_sample(sample, domain="domain", **EVERY_DRAW), sample, 800)
    assert len(set(domains.ravel()) - set(sample.domain.astype(str))) == 1


def test_a_unit_drawn_twice_is_one_unit_of_the_population():
    rng = np.random.default_rng(8)
    frame = skewed(rng, 200).assign(domain=rng.integers(3, size=200))
    chances = frame["size"] / frame["size"].sum()
    sample, counts = frame.assign(psi=chances).iloc[rng.choice(200, 60, p=chances)], frame.domain.value_counts()
    assert sample.id.duplicated().any()
    design = {"draw_probability": "psi", "id": "id", "population_size": 200, "domain_size": counts.to_dict()}
    fit = quick_fit("y", data=sample, domain="domain", **design, **EVERY_DRAW)
    populations, domains = assert_give_the_draws(fit, sample, 200)
    assert_sizes_are_met(fit, domains, counts)
    assert sorted(populations[0, : sample.id.nunique()]) == sorted(sample.y.unique())
