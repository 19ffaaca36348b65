"""The random weights and the tilting of a weighted design, against formulas that use neither."""

import numpy as np
import pandas as pd
import pytest
from clustered import DESIGN, replicate_factors, two_stage, villages
from scipy import optimize, stats

from ppsbayes.methods.contrasts import contrasts
from ppsbayes.methods.default.weighted import errors, tilting_kernel
from ppsbayes.methods.default.weighted.random_weights import OfReplicates, OfStages
from ppsbayes.methods.default.weighted.sampler import WeightedSampler
from ppsbayes.methods.default.weighted.weight_sums import WeightSums
from ppsbayes.methods.spread import Spread, varying_units
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.from_arrays import survey_from_arrays

DRAWS = 20_000


def outcome_of(sample, **given):
    return survey_from_arrays("y", data=sample, **given).outcomes_checked()["y"]


def sample_with(strata, per_stratum, seed=1):
    rng = np.random.default_rng(seed)
    return two_stage(villages(rng, 600, strata), per_stratum, rng, take=4)


def by_row(random_weights):
    drawn = random_weights.draw(DRAWS, np.random.default_rng(2))
    return drawn._replace(factors=drawn.factors[:, random_weights.carriers].astype(float))


def tilted(ascending, counts, target):
    """One domain's, with nothing widened, lent or raked."""
    copies = np.arange(counts.size)
    none = np.zeros(counts.size)
    sums = WeightSums.of(Partition(copies, copies.size), counts, 0 * copies)
    shapes = tilting_kernel.Shapes(ascending, none, none, copies, np.array([0, 0, counts.size]), np.zeros(1))
    targets = tilting_kernel.Targets(np.array([[counts.sum()]]), np.array([[target]]))
    found = np.empty((1, counts.size))
    tilting_kernel.draw_counts(sums, shapes, np.ones((1, 1), np.float32), np.empty((0, 0)), np.zeros(1), targets, found)
    return found[0]


def textbook_variance(sample, values):
    sums = pd.Series(values).groupby([sample.stratum.to_numpy(), sample.cluster.to_numpy()]).sum().groupby(level=0)
    return (sums.var() * sums.size()).sum()


def assert_variance(draws, expected, slack=0.0):
    squares = (draws - draws.mean()) ** 2
    assert abs(squares.mean() - expected) < 4 * stats.sem(squares) + slack * expected


@pytest.mark.parametrize("strata, per_stratum", [(12, 2), (6, 3), (1, 20)])
def test_weights_and_scores_of_clusters_have_the_textbook_variance(strata, per_stratum):
    sample = sample_with(strata, per_stratum)
    weighting = outcome_of(sample, **DESIGN).weighting
    values = (sample.weight * sample.y).to_numpy()
    drawn = by_row(OfStages(weighting.stages, degrees=1e9))
    expected = textbook_variance(sample, values)
    assert_variance(drawn.scores @ contrasts(weighting, values[:, None])[:, 0], expected)
    assert_variance(drawn.factors @ values, expected, slack=0.025)  # a pair's factors stop short of 0 and 2
    assert drawn.factors.min() > 0
    with pytest.raises(AssertionError):  # the Bayesian bootstrap of rows
        assert_variance(np.random.default_rng(3).exponential(size=drawn.factors.shape) @ values, expected, 0.025)


@pytest.mark.parametrize("kind", ["brr", "fay"])
def test_weights_from_replicates_have_mean_1_and_follow_their_scores(kind):
    sample = sample_with(12, 2)
    factors = replicate_factors(sample, kind, None)
    weighting = outcome_of(sample, final_weight="weight", replicate_weights=factors, replicate_method=kind).weighting
    values = (sample.weight * sample.y).to_numpy()
    drawn = by_row(OfReplicates(weighting.replicates, np.random.default_rng(1).permutation(len(sample))))
    linear = drawn.scores @ contrasts(weighting, values[:, None])[:, 0]
    assert_variance(linear, textbook_variance(sample, values))
    assert np.abs(drawn.factors.mean(axis=0) - 1).max() < 4.5 * 1.1 / np.sqrt(DRAWS)
    fit = stats.linregress(linear, drawn.factors @ values)
    assert abs(fit.slope - 1) < 4 * fit.stderr


@pytest.mark.parametrize("strata, per_stratum, expected", [(12, 2, 12), (6, 3, 12), (1, 20, 19)])
def test_equal_clusters_have_as_many_degrees_as_clusters_less_strata(strata, per_stratum, expected):
    sample = sample_with(strata, per_stratum).assign(weight=50.0)
    designs = [DESIGN]
    if per_stratum != 3:
        kind = "brr" if per_stratum == 2 else "jackknife"
        factors = replicate_factors(sample, kind, None)
        designs.append({"final_weight": "weight", "replicate_weights": factors, "replicate_method": kind})
    for design in designs:
        weighting = outcome_of(sample, **design).weighting
        spread = Spread(weighting, varying_units(weighting), weighting.weights, Partition.whole(len(sample)))
        assert spread.degrees[0] == pytest.approx(expected)
        assert spread.counts[0] == strata * per_stratum


def test_a_paired_jackknife_shows_the_clusters_that_it_never_leaves_out():
    sample = sample_with(12, 2).assign(weight=50.0)
    is_first = sample.cluster == sample.groupby("stratum").cluster.transform("first")
    factors = np.where(pd.get_dummies(sample.stratum), 2.0 * is_first.to_numpy()[:, None], 1.0)
    weighting = outcome_of(sample, final_weight="weight", replicate_weights=factors, replicate_scale=1).weighting
    spread = Spread(weighting, varying_units(weighting), weighting.weights, Partition.whole(len(sample)))
    assert spread.counts[0] == 24
    assert spread.degrees[0] == pytest.approx(12)


def test_a_normal_mean_of_equal_clusters_has_about_students_interval():
    rng = np.random.default_rng(4)
    cluster = np.repeat(np.arange(10), 200)
    sample = pd.DataFrame({"cluster": cluster, "y": stats.norm.ppf((cluster + 0.5) / 10) + rng.normal(0, 0.1, 2000)})
    outcome = outcome_of(sample, cluster="cluster")
    drawn = WeightedSampler(outcome, outcome.weighting).draw(3000, rng)
    means = np.average(drawn.values, weights=drawn.counts, axis=1)
    of_clusters = sample.groupby("cluster").y.mean()
    students = stats.t(9, of_clusters.mean(), stats.sem(of_clusters))
    assert np.diff(np.quantile(means, [0.025, 0.975])) == pytest.approx(np.diff(students.interval(0.95)), rel=0.08)
    assert np.ptp(np.quantile(means, [0.025, 0.975])) > 1.08 * 2 * 1.96 * stats.sem(of_clusters)


@pytest.mark.parametrize("seed", range(10))
def test_tilting_meets_any_mean_within_the_range_and_keeps_the_units(seed):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.lognormal(0, rng.uniform(0.1, 3), 200) * rng.choice([-1, 1]))
    before = rng.exponential(1, 200)
    target = np.quantile(values, rng.uniform(0.01, 0.99))
    counts = tilted(values, before, target)
    assert counts.min() >= 0
    assert counts.sum() == pytest.approx(before.sum())
    assert np.average(values, weights=counts) == pytest.approx(target, abs=1e-8 * np.ptp(values))


@pytest.mark.parametrize("target", [1e-6, 0.01, 0.6])
def test_tilting_takes_up_a_value_that_is_only_a_possibility(target):
    counts = tilted(np.array([0.0, 1.0]), np.array([500.0, 500e-12]), target)
    assert counts / 500 == pytest.approx([1 - target, target], rel=1e-9)


def test_a_small_tilt_is_the_least_squares_calibration():
    rng = np.random.default_rng(5)
    values = np.sort(rng.normal(size=200))
    before = rng.uniform(1, 3, 200)
    target = np.average(values, weights=before) + 0.1
    known = before.sum() * np.array([1, target])
    best = optimize.minimize(
        lambda w: np.sum((w - before) ** 2 / before),
        before,
        jac=lambda w: 2 * (w - before) / before,
        constraints=optimize.LinearConstraint(np.vstack([np.ones(200), values]), known, known),
        tol=1e-12,
    )
    assert tilted(values, before, target) == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("groups", [3, 150])
def test_sums_of_weights_are_a_matrix_product(groups):
    rng = np.random.default_rng(groups)
    labels = np.r_[np.arange(groups), rng.integers(groups, size=50)]
    weights = rng.exponential(size=labels.size)
    carriers = rng.integers(20, size=labels.size)
    factors = rng.exponential(size=(4, 20)).astype(np.float32)
    expected = (weights * factors[:, carriers]) @ np.eye(groups)[labels]
    assert WeightSums.of(Partition(labels, groups), weights, carriers).under(factors) == pytest.approx(expected)


@pytest.mark.parametrize("design", ["one stage", "two stages", "margins", "rows"])
def test_contrasts_that_are_not_written_out_give_the_same_draws(design, monkeypatch):
    sample = sample_with(12, 3)
    sample = sample[(sample.stratum > 0) | (sample.cluster == sample.cluster[sample.stratum == 0].iloc[0])]
    sample = sample.assign(y=sample.y.mask(np.arange(len(sample)) % 5 == 0))
    given = {
        "one stage": DESIGN,
        "two stages": DESIGN | {"cluster_pi": "cluster_pi"},
        "margins": DESIGN | {"margins": {"sex": {"f": 9000, "m": 8000}}},
        "rows": {"pi": np.full(len(sample), 0.8), "stratum": "stratum", "unclustered": True},
    }[design]

    def counts():
        outcome = outcome_of(sample, domain="domain", missing="at-random", **given)
        return WeightedSampler(outcome, outcome.weighting).draw(5, np.random.default_rng(1)).counts

    written_out = counts()
    monkeypatch.setattr(errors, "_WRITTEN_OUT", 1)
    assert counts() == pytest.approx(written_out, rel=1e-7)


def test_the_groups_contrasts_are_those_of_their_columns():
    sample = sample_with(12, 3)
    weighting = outcome_of(sample, cluster_pi="cluster_pi", **DESIGN).weighting
    scores = (sample.weight * sample.y).to_numpy()
    groups = Partition(sample.domain.to_numpy(), 3)
    expected = contrasts(weighting, scores[:, None] * np.eye(3)[groups.labels])
    assert errors.Contrasts.of(weighting, scores, groups).written_out(slice(0, 3)) == pytest.approx(expected, abs=1e-6)


def test_yes_and_no_have_two_copies_in_a_domain_however_many_rows():
    sample = sample_with(12, 5).assign(y=lambda rows: 1.0 * (rows.y > rows.y.median()))
    outcome = outcome_of(sample, domain="domain", **DESIGN)
    drawn = WeightedSampler(outcome, outcome.weighting).draw(2, np.random.default_rng(1))
    assert drawn.values[0].tolist() == [0, 1] * sample.domain.nunique()


def test_an_outcome_draws_the_same_whether_or_not_another_drew_first():
    sample = sample_with(12, 2).assign(other=lambda rows: rows.y.mask(rows.index % 7 == 0) ** 2)
    survey = survey_from_arrays(["y", "other"], data=sample, domain="domain", missing="at-random", **DESIGN)
    first, second = (WeightedSampler(one, one.weighting) for one in survey.outcomes_checked().values())
    assert first.common is second.common
    alone = second.draw(5, np.random.default_rng(1)).counts
    another_block = second.draw(5, np.random.default_rng(2)).counts
    first.draw(5, np.random.default_rng(1))
    assert np.array_equal(second.draw(5, np.random.default_rng(1)).counts, alone)
    assert not np.allclose(another_block, alone)
