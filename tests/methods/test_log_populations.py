"""What holds of every population that `log` draws, whatever the outcome and the design."""

import numpy as np
import pytest
from simulated import fit_sample, frame_of, rows, sample_of

import ppsbayes
from ppsbayes.methods import unit_sets
from ppsbayes.methods.log_sizes.model import LogSizes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# Each makes y from sizes and standard normals, and says which values are possible.
OUTCOMES = {
    "amount": (lambda s, e: s * np.exp(e), lambda y: y > 0),
    "amount with zeros": (lambda s, e: s * np.exp(e) * (e > -0.3), lambda y: y >= 0),
    "loss": (lambda s, e: -s * np.exp(e), lambda y: y < 0),
    "whole gains and losses": (lambda s, e: np.round(20 * s * e), lambda y: y % 1 == 0),
    "count from one": (lambda s, e: np.ceil(9 * s * np.exp(e)), lambda y: (y >= 1) & (y % 1 == 0)),
    "tenths": (lambda s, e: np.round(8 + e, 1), lambda y: y == np.round(y, 1)),
    "share": (lambda s, e: np.clip(0.5 + 0.4 * e, 0, 1), lambda y: (y >= 0) & (y <= 1)),
    "top-coded": (lambda s, e: np.minimum(70 * np.exp(0.5 * e), 100), lambda y: (y > 0) & (y <= 100)),
    "yes or no": (lambda s, e: 1.0 * (e > 0.5), lambda y: np.isin(y, [0, 1])),
    "levels": (lambda s, e: np.array([-1, 2.5, 10])[np.digitize(e, [-0.4, 0.4])], lambda y: np.isin(y, [-1, 2.5, 10])),
    "huge": (lambda s, e: 1e90 * s * np.exp(e), lambda y: (y > 0) & (y < 1e96)),
}


@pytest.mark.parametrize("name", OUTCOMES)
@pytest.mark.parametrize(("strata", "per_stratum", "spread"), [(1, 60, 1.5), (20, 2, 0.8), (45, 1, 0.5), (2, 25, 0.0)])
def test_populations_hold_possible_values_and_give_the_reported_draws(name, strata, per_stratum, spread):
    rng, (make, possible) = np.random.default_rng(strata), OUTCOMES[name]
    frame = frame_of(450, rng, spread, strata)
    frame = frame.assign(y=make(frame["size"], rng.normal(size=450)), area=rng.integers(4, size=450))
    fit = fit_sample(sample_of(frame, per_stratum, rng), domain="area", draws=100)
    populations, total = fit.populations(), rows(fit.summary).iloc[0]
    assert possible(populations).all()
    np.testing.assert_allclose(populations.sum(axis=1), fit.draws().total)
    np.testing.assert_allclose(sum(fit.draws(domain=str(area)).total for area in range(4)), fit.draws().total)
    assert abs(total.estimate - frame.y.sum()) < 4 * total.sd


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_large_population_drawn_in_sets_does_too(name):
    rng, (make, possible) = np.random.default_rng(5), OUTCOMES[name]
    frame = frame_of(70_000, rng).assign(stratum=np.digitize(np.arange(70_000), [20, 320, 9000]))
    frame["y"] = make(frame["size"], rng.normal(size=70_000))
    fit = fit_sample(sample_of(frame, 20, rng), draws=20, resamples=20, quantiles=[0.9])
    populations, draws = fit.populations(), fit.draws()
    assert populations.shape == (20, 70_000)
    assert np.unique(populations[0]).size < 30_000
    assert possible(populations).all()
    np.testing.assert_allclose(populations.sum(axis=1), draws.total)
    np.testing.assert_allclose(np.quantile(populations, 0.9, axis=1), draws["quantile_0.9"])
    last = rows(fit.summary, stratum="3").posterior_mean
    np.testing.assert_allclose(populations[:, 9000:].sum(axis=1).mean(), last)


@pytest.mark.parametrize("right", [True, False], ids=["right", "control"])
def test_sets_give_the_posterior_that_single_units_do(right, monkeypatch):
    """Both fits have the same draws of the parameters, so they differ only by the noise of drawing the units."""
    monkeypatch.setattr(LogSizes, "population_rows", 1)  # so that each population has one stream in both
    if not right:
        for name, value in {"_MOST_COPIES": 512, "_SETS_PER_SAMPLED_UNIT": 0.1, "_FEWEST_SETS": 64}.items():
            monkeypatch.setattr(unit_sets, name, value)
        monkeypatch.setattr(unit_sets, "_FEWEST_IN_A_STRATUM", 64)
    rng = np.random.default_rng(6)
    frame = frame_of(150_000, rng)
    frame = frame.assign(y=frame["size"] * rng.lognormal(0, 0.6, 150_000), yes=rng.random(150_000) < 0.2)
    sample, gaps = sample_of(frame, 500, rng), []
    for y, names in {"y": ["median", "quantile_0.99", "gini"], "yes": ["total"]}.items():
        given = {"draws": 60, "resamples": 60, "quantiles": [0.99], "gini": True}
        ours, exact = (fit_sample(sample, y, every_unit=every, **given).draws()[names] for every in (False, True))
        gaps += list(np.mean((ours - exact) ** 2, axis=0) / exact.var())
    assert (max(gaps) < 0.1) == right


@pytest.mark.parametrize(
    ("value", "advice"), [(0, "Quote the upper limit"), (1, "Quote the lower limit"), (7.5, "guess")]
)
def test_one_value_only_gets_a_bound_and_a_warning(value, advice):
    rng = np.random.default_rng(1)
    total = rows(fit_sample(sample_of(frame_of(1000, rng, 0.0).assign(y=value), 100, rng), draws=2000).summary).iloc[0]
    assert total.estimate == 1000 * value
    assert advice in total.reason
    # The rule of three allows 27 of the 900 unsampled units to differ.
    assert total.upper - total.lower > 27 if value in (0, 1) else total.lower < total.estimate < total.upper
    assert total.upper - total.lower < 90 * max(value, 1)


def test_a_lone_unit_that_stands_for_most_of_the_total_is_named():
    rng = np.random.default_rng(2)
    frame = frame_of(300, rng, 0.3).assign(y=rng.gamma(9, size=300), stratum=1 * (np.arange(300) >= 40))
    sample = frame.groupby("stratum").apply(
        lambda units: sample_of(units.assign(stratum=units.name), 1 if units.name else 20, rng)
    )
    assert 'Stratum "1" makes' in rows(fit_sample(sample.reset_index(drop=True)).summary).reason.iloc[0]


@pytest.mark.parametrize("nested", [False, True])
def test_known_domain_sizes_are_met_and_domains_made_of_strata_stay_so(nested):
    rng = np.random.default_rng(3)
    frame = frame_of(600, rng, 0.8, 6)
    frame = frame.assign(
        y=frame["size"] * rng.lognormal(size=600), area=frame.stratum // 2 if nested else rng.integers(3, size=600)
    )
    sample, counts = sample_of(frame, 10, rng), frame.area.value_counts().to_dict()
    for given in [{"domain_size": counts}, *[{}] * nested]:
        fit = fit_sample(sample, domain="area", **given)
        for area, count in counts.items():
            assert tuple(rows(fit.summary, quantity="units", domain=str(area)).iloc[0][["lower", "upper"]]) == (
                count,
                count,
            )
            if nested:
                assert np.all(fit.population_domains()[:, 200 * area : 200 * (area + 1)] == str(area))


def test_a_ratio_to_a_yes_or_no_outcome_allows_for_moving_together():
    rng = np.random.default_rng(4)
    frame = frame_of(2000, rng, 0.4).assign(exporter=rng.random(2000) < 0.3)
    frame["exports"] = frame.exporter * rng.normal(100, 10, 2000)
    summary = fit_sample(sample_of(frame, 150, rng), ["exports", "exporter"], ratios=[("exports", "exporter")]).summary
    ratio = rows(summary, quantity="ratio").iloc[0]
    assert abs(ratio.estimate - 100) < 3 * ratio.sd
    assert ratio.cv < 0.5 * rows(summary).cv.min()


def test_an_audit_with_no_error_estimates_none_and_bounds_it_a_little_under_stringer():
    rng = np.random.default_rng(7)
    frame = frame_of(3000, rng, 0.5)
    book, given = frame["size"].sum(), {"population_size": 3000, "audit": True, "draws": 4000}
    fit = ppsbayes.fit(
        "y", data=sample_of(frame.assign(y=frame["size"]), 50, rng), size="size", size_total=book, **given
    )
    assert rows(fit.summary, quantity="misstatement").estimate.item() == 0
    assert 2.4 < rows(fit.summary, quantity="misstatement_bound").estimate.item() / (book / 50) < 3.0


def test_a_ratio_to_the_size_itself_is_as_precise_as_the_total_above_it():
    rng = np.random.default_rng(8)
    frame = frame_of(1000, rng, 0.6)
    frame = frame.assign(y=frame["size"] * rng.lognormal(0, 0.05, 1000), staff=frame["size"])
    fit = fit_sample(sample_of(frame, 40, rng), ratios=[("y", "staff")])
    assert rows(fit.summary, quantity="ratio").cv.item() == pytest.approx(rows(fit.summary).cv.iloc[0], rel=1e-3)
    assert any("the size itself" in note for note in fit.notes)
