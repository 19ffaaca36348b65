"""What one fit of a weighted design gives: its rows, its populations and its doubts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clustered import fit_clusters, fit_replicates, two_stage, villages
from simulated import quick_fit, row

from ppsbayes import InputError
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.stage_files import read_posterior

CASES = Path(__file__).parents[2] / "survey" / "cases"


@pytest.fixture(scope="module")
def frame():
    return villages(np.random.default_rng(1), 300, 10).assign(male=lambda frame: 1.0 * (frame.sex == "m"))


@pytest.fixture(scope="module")
def sample(frame):
    return two_stage(frame, 4, np.random.default_rng(2))


@pytest.fixture(scope="module")
def margins(frame):
    return {name: frame[name].value_counts().to_dict() for name in ("sex", "domain")}


@pytest.fixture(scope="module")
def raked(sample, margins):
    return fit_clusters(sample, ["y", "male"], margins=margins, domain="domain")


def fitted(fit):
    return fit.summary[fit.summary.method == "auto"]


def test_every_drawn_population_meets_the_margins(raked, margins):
    rows = raked.weighted_rows("y")
    for column, name in ("sex", "sex"), ("margin_domain", "domain"):
        found = rows.groupby(["draw", column]).weight.sum().unstack()
        for level, total in margins[name].items():
            assert found[str(level)].to_numpy() == pytest.approx(total, rel=1e-9)
    assert (raked.population_domains("y") == "1").sum(axis=1).tolist() == [margins["domain"][1]] * 40


def test_what_the_margins_fix_has_no_error(raked, margins, frame):
    units = row(raked, "units")
    assert (units.estimate, units.sd) == (len(frame), 0)
    assert row(raked, "units", domain="2").lower == margins["domain"][2]
    males = fitted(raked).query("outcome == 'male' and quantity == 'total' and domain == ''").iloc[0]
    assert [males.lower, males.upper] == pytest.approx([margins["sex"]["m"]] * 2, rel=1e-4)


def test_the_weighted_rows_give_the_draws(raked):
    rows = raked.weighted_rows("y")
    assert (rows.value * rows.weight).groupby(rows.draw).sum().to_numpy() == pytest.approx(raked.draws("y").total)
    pd.testing.assert_frame_equal(raked.weighted_rows("y", draw=3), rows[rows.draw == 3].reset_index(drop=True))
    with pytest.raises(InputError, match="from 0 to 39"):
        raked.weighted_rows("y", draw=40)


def test_domains_add_up_and_all_outcomes_have_the_same_units(sample):
    gaps = sample.assign(yes=sample.yes.where(np.arange(len(sample)) % 5 > 0))
    rows = fitted(fit_clusters(gaps, ["y", "yes"], domain="district", missing="at-random"))
    for _, own in rows[rows.quantity.isin(["total", "units"])].groupby(["outcome", "quantity"]):
        assert own[own.domain != ""].estimate.sum() == pytest.approx(own[own.domain == ""].estimate.item())
    units = rows[rows.quantity == "units"].pivot(index="domain", columns="outcome", values="upper")
    assert units.y.to_numpy() == pytest.approx(units.yes.to_numpy())


def test_populations_of_unknown_size_are_padded(sample):
    fit = fit_clusters(sample)
    populations = fit.populations()
    assert np.isfinite(populations).sum(axis=1) == pytest.approx(fit.draws().units.to_numpy(), abs=0.5)
    assert np.nanmean(populations, axis=1) == pytest.approx(fit.draws()["mean"].to_numpy(), rel=0.01)
    assert np.array_equal(next(fit.iter_populations()), populations[0][np.isfinite(populations[0])])


def test_billions_of_units_scale_the_total_and_cannot_be_written_out(sample):
    small, large = (
        fit_clusters(sample.assign(final=sample.weight * scale), weight=None, final_weight="final")
        for scale in (1, 2**24)
    )
    assert row(large, "units").estimate > 1e11
    assert row(large).upper == pytest.approx(2**24 * row(small).upper)
    for call in large.populations, large.iter_populations:
        with pytest.raises(InputError, match="weighted_rows"):
            call()
    assert len(large.weighted_rows()) == len(small.weighted_rows())
    with pytest.raises(InputError, match="cannot be listed"):
        fit_clusters(sample.assign(weight=sample.weight * 2**24), keep_populations=True)


def test_rescaled_weights_give_all_but_totals(sample, tmp_path):
    given = {"weight": None, "final_weight": "final", "domain": "domain", "ratios": [("yes", "y")]}
    counted, rescaled = (
        fit_clusters(sample.assign(final=sample.weight / scale), **given) for scale in (1, sample.weight.mean())
    )
    assert not rescaled.summary.quantity.isin(["total", "units"]).any()
    assert not {"total", "units"} & {*rescaled.draws(), *rescaled.draws(domain="1")}
    for quantity in "mean", "ratio":
        for domain in "", "1":
            ours, theirs = (row(fit, quantity, domain=domain) for fit in (rescaled, counted))
            assert [ours.lower, ours.upper] == pytest.approx([theirs.lower, theirs.upper], rel=1e-6)
    assert rescaled.weighted_rows(draw=0).weight.sum() == pytest.approx(1)
    with pytest.raises(InputError, match="do not tell the population's size"):
        rescaled.populations()


@pytest.mark.parametrize("fit", [fit_clusters, lambda sample, **given: fit_replicates(sample, "bootstrap", **given)])
def test_a_domain_in_one_or_two_clusters_says_so(sample, fit):
    ranks = pd.factorize(sample.cluster)[0]
    result = fit(sample.assign(place=np.select([ranks < 1, ranks < 3], ["one", "two"], "rest")), domain="place")
    means = fitted(result).query("quantity == 'mean'").set_index("domain")
    assert means.reliable.to_dict() == {"": True, "one": False, "rest": True, "two": False}
    assert "has 2 " in means.reason["two"]


def test_a_domain_where_nobody_answered_is_doubted_and_so_is_the_whole(sample):
    fit = fit_clusters(sample.assign(y=sample.y.where(sample.domain != 0)), domain="domain", missing="at-random")
    assert "Nobody in this domain answered" in row(fit, domain="0").reason
    assert 'Nobody answered in domain "0"' in row(fit).reason
    assert row(fit, domain="1").reliable
    assert row(fit, "units", domain="0").reliable


def test_a_quantile_or_gini_of_few_effective_rows_is_doubted(sample):
    fit = fit_clusters(sample.assign(few=np.arange(len(sample)) % 20 == 0), domain="few", quantiles=[0.99], gini=True)
    doubted = fitted(fit).query("not reliable")
    assert {("True", "gini"), ("True", "quantile_0.99")} <= set(zip(doubted.domain, doubted.quantity, strict=True))
    assert row(fit, "gini").reliable
    assert row(fit, "median").reliable


def test_a_domain_with_no_yes_has_an_upper_limit(sample):
    none = row(
        fit_clusters(sample.assign(yes=sample.yes * (sample.domain != 0)), "yes", domain="domain"), "mean", domain="0"
    )
    rows = (sample.domain == 0).sum()
    assert none.lower == 0
    assert 2.5 / rows < none.upper < 20 / rows


def test_many_tiny_domains_change_neither_a_rare_share_nor_the_shape_of_the_whole(sample):
    tiny = sample.assign(place=np.arange(len(sample)) // 2, rare=1.0 * (np.arange(len(sample)) % 160 == 0))
    plain, split = (fit_clusters(tiny, ["y", "rare"], domain=domain, quantiles=[0.9]) for domain in (None, "place"))
    assert split.draws("rare")["mean"].to_numpy() == pytest.approx(plain.draws("rare")["mean"].to_numpy(), abs=1e-7)
    for quantity in "median", "quantile_0.9":
        assert abs(row(split, quantity).estimate - row(plain, quantity).estimate) < row(plain, quantity).sd


def test_certain_units_add_no_error():
    rng = np.random.default_rng(3)
    y, pi = np.append(rng.lognormal(0, 0.5, 60), [500, 900, 2000]), np.append(np.full(60, 0.05), [1, 1, 1])
    with_them, without = row(quick_fit(y, pi, draws=2000)), row(quick_fit(y[:60], pi[:60], draws=2000))
    assert with_them.estimate - 3400 == pytest.approx(without.estimate, rel=0.02)
    assert with_them.sd == pytest.approx(without.sd, rel=0.15)


def test_a_saved_fit_summarises_to_the_same_rows(sample, margins, tmp_path):
    fit = fit_replicates(sample, "bootstrap", margins=margins, domain="district", cluster="cluster")
    fit.save(tmp_path)
    again = summarize([read_posterior(tmp_path / "y" / "auto" / "posterior.h5")], 0.95)
    pd.testing.assert_frame_equal(pd.DataFrame(again.records()), fit.summary)


@pytest.mark.parametrize(
    "name, given, mean, error",
    [
        ("households", {"stratum": "stratum", "cluster": "psu"}, 178.733, 12.2857),
        ("replicates", {"replicate_weights": "rep*", "replicate_method": "bootstrap"}, 178.733, 13.228),
    ],
)
def test_the_cases_are_near_r(name, given, mean, error):
    found = row(quick_fit("y", data=pd.read_csv(CASES / f"{name}.csv"), final_weight="w", draws=1000, **given), "mean")
    assert found.reliable
    assert abs(found.estimate - mean) < 0.3 * error
    assert 0.95 * error < found.sd < 1.35 * error


def test_the_case_of_adjusted_weights_holds_its_truth():
    found = row(quick_fit("y", data=pd.read_csv(CASES / "adjusted-weights.csv"), final_weight="w"), "mean")
    assert found.lower < 393.854 < 531.9 < found.upper


@pytest.mark.parametrize("with_frame", [False, True])
def test_the_gini_of_a_domain_of_thirty_rows_is_doubted_and_that_of_two_hundred_is_not(with_frame):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"id": np.arange(2300), "domain": np.repeat(["few", "many"], [300, 2000]), "size": 1.0})
    sample = frame[::10].assign(y=rng.lognormal(0, 0.5, 230), weight=10.0)
    given = {"frame": frame, "id": "id", "size": "size"} if with_frame else {"final_weight": "weight"}
    summary = quick_fit("y", data=sample, domain="domain", gini=True, **given).summary
    ginis = summary.query("method == 'auto' and quantity == 'gini'").set_index("domain")
    assert "needed to show its spread" in ginis.reason["few"]
    assert ginis.reliable["many"]


def test_a_share_with_two_rows_beyond_its_threshold_is_doubted():
    y = np.r_[np.arange(1, 41), np.linspace(1, 80, 200)] + 0.25
    sample = pd.DataFrame({"y": y, "domain": np.repeat(["few", "many"], [40, 200]), "weight": 10.0})
    summary = quick_fit("y", data=sample, final_weight="weight", domain="domain", thresholds=[20, 39]).summary
    shares = summary.query("method == 'auto' and domain == 'few'").set_index("quantity")
    assert shares.reliable["share_above_20"]
    assert "beyond this threshold are worth" in shares.reason["share_above_39"]
