"""Item nonresponse: rates by stratum and domain, and certain units that did not answer."""

from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppsbayes
from ppsbayes.methods.default.unanswered import drawn_observed
from ppsbayes.methods.design_based import design_totals, domain_table
from ppsbayes.numerics.partition import Partition
from ppsbayes.quantities import Quantities
from ppsbayes.store.records import outcome_digest
from ppsbayes.store.stored_outcome import get_outcome, put_outcome
from ppsbayes.study.sampling import draw_units
from ppsbayes.survey.design.probabilities import probabilities_from_sizes
from ppsbayes.survey.design.response import rates_by_cell
from ppsbayes.survey.from_arrays import survey_from_arrays

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parent / "cases"
TAKE_ALL = pd.read_csv(CASES / "take-all-missing.csv")
BY_PI = {"pi": "pi", "population_size": "N", "stratum": "stratum"}
FALSE_ALARMS = 1e-3


def outcome_of(data, y="y", **given):
    return survey_from_arrays(y, data=data, missing="at-random", **given).outcomes_checked()[y]


def summary_of(data, y="y", **given):
    with mock.patch("ppsbayes.stages.summarize.fit_ignorable", return_value=None):
        return ppsbayes.fit(y, data=data, missing="at-random", **{"draws": 200, "min_ess": 0} | given).summary


def population(rng, count=3000, drawn=100, spread=0.7):
    """Two strata with so many `drawn` from each, and two domains across them."""
    size = rng.lognormal(0, spread, count)
    stratum = np.arange(count) % 2
    domain = np.where(rng.random(count) < 0.35 + 0.3 * stratum, "town", "country")
    y = size * rng.lognormal(0.4 * stratum + 0.3 * (domain == "town"), 0.3)
    units = pd.DataFrame({"id": np.arange(count), "size": size, "stratum": stratum, "domain": domain, "y": y})
    pi = units.groupby("stratum")["size"].transform(lambda s: probabilities_from_sizes(s.to_numpy(), s.sum(), drawn)[0])
    return units.assign(pi=pi, N=count // 2)


def sample_of(units, rng, chance=1.0):
    """`chance` is each unit's of answering."""
    units = units.assign(y=units.y.mask(rng.random(len(units)) >= chance))
    return pd.concat([own.iloc[draw_units(own.pi.to_numpy(), "shuffled", rng)] for _, own in units.groupby("stratum")])


def framed(units):
    return {"frame": units.drop(columns=["y", "pi"]), "id": "id", "size": "size", "stratum": "stratum"}


def totals(summary, method):
    return summary[(summary.method == method) & (summary.quantity == "total") & (summary.stratum == "")]


def faults(summaries, units, method):
    """The places whose totals are biased, or too seldom covered, by more than chance explains."""
    truths = units.groupby("domain").y.sum().to_dict() | {"": units.y.sum()}
    found = []
    for place, rows in totals(pd.concat(summaries), method).groupby("domain"):
        errors = rows.estimate / truths[place] - 1
        if abs(errors.mean()) > 0.01 + stats.t.isf(FALSE_ALARMS, len(rows) - 1) * errors.sem():
            found.append(("bias", place))
        covered = np.sum((rows.lower <= truths[place]) & (truths[place] <= rows.upper))
        if covered < stats.binom.ppf(FALSE_ALARMS, len(rows), 0.93):
            found.append(("coverage", place))
    return found


def repeated(repeats, with_frame=False):
    rng = np.random.default_rng(1)
    units = population(rng, 1200 if with_frame else 3000)
    chance = np.where(units.domain == "town", 0.5, 0.95) * np.where(units.stratum, 1.0, 0.7)
    design = framed(units) if with_frame else BY_PI
    samples = (sample_of(units, rng, chance) for _ in range(repeats))
    return [summary_of(sample, domain="domain", seed=k, **design) for k, sample in enumerate(samples)], units


@pytest.mark.parametrize("with_frame", [False, True])
def test_totals_are_right_when_response_differs_by_domain_and_by_stratum(with_frame):
    found = repeated(20, with_frame)
    assert faults(*found, "auto") == faults(*found, "ht") == []


def test_one_rate_for_all_domains_fails_that():
    with mock.patch("ppsbayes.survey.design.design.Design._rates_differ_by_domain", return_value=False):
        found = repeated(20)
    for method in ("auto", "ht"):
        assert {("bias", "town"), ("bias", "country"), ("coverage", "town")} <= set(faults(*found, method))


def test_the_case_of_item_nonresponse():
    data = pd.read_csv(CASES / "item-nonresponse.csv")
    summary = summary_of(data, "asked", pi="pi", population_size=6000, domain="area", draws=1000)
    for method in ("auto", "ht"):
        rows = totals(summary, method).set_index("domain")
        for area, truth in ("country", 837_320), ("town", 774_910):
            assert rows.lower[area] < truth < rows.upper[area] and rows.reliable[area]


def test_respondents_stand_for_the_sampled_units_of_each_stratum_and_domain():
    rng = np.random.default_rng(2)
    stratum, domain = rng.integers(0, 4, 600), rng.integers(0, 5, 600)
    # Rates that were products would pass 1 in the best cells.
    answered = rng.random(600) < np.where((stratum < 2) | (domain < 2), 0.97, 0.2)
    rates = rates_by_cell(Partition(stratum, 4), Partition(domain, 5), np.ones(600), answered)
    assert 0 < rates.min() < 0.4 and rates.max() <= 1
    for labels in stratum, domain:
        np.testing.assert_allclose(np.bincount(labels, answered / rates[stratum, domain]), np.bincount(labels))


def test_a_large_cell_keeps_its_own_rate():
    cell = np.arange(4000) % 4
    own = np.array([0.9, 0.4, 0.4, 0.9])  # which the margins do not show at all
    answered = np.arange(4000) // 4 < 1000 * own[cell]
    rates = rates_by_cell(Partition(cell // 2, 2), Partition(cell % 2, 2), np.ones(4000), answered)
    np.testing.assert_allclose(rates.ravel(), own, atol=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_sparse_cells_lose_no_unit(seed):
    rng = np.random.default_rng(seed)
    stratum, domain = np.arange(24) // 2, rng.integers(0, 2 + seed, 24)
    answered = (np.arange(24) % 2 == 0) | (rng.random(24) < 0.5)
    rates = rates_by_cell(Partition(stratum, 12), Partition(domain, 12), np.ones(24), answered)
    assert rates.min() > 0 and rates.max() <= 1
    assert np.sum(answered / rates[stratum, domain]) == pytest.approx(24)


def test_a_domain_with_no_respondent_is_passed_over():
    data = pd.DataFrame({"y": [1, 2, 3, None, 5, 6, None, None], "pi": np.linspace(0.1, 0.2, 8), "d": [*"aaaabbcc"]})
    survey = survey_from_arrays("y", data=data, pi="pi", population_size=60, domain="d", missing="at-random")
    outcome = survey.outcomes_checked()["y"]
    np.testing.assert_allclose(data.pi[data.y.notna()] / outcome.pi, [4 / 3 + 2 / 5] * 3 + [1 + 2 / 5] * 2)
    assert "no unit drawn at random answered (1 of the domains)" in " ".join(survey.notes)


def test_expected_sizes_are_sums_of_the_rescaled_probabilities():
    rng = np.random.default_rng(3)
    units = population(rng, 600, 60, spread=1.2)
    sample = sample_of(units, rng, np.where(units.domain == "town", 0.5, 0.9))
    assert sample.y[sample.pi == 1].isna().any()
    alone = outcome_of(sample, domain="domain", **BY_PI)
    assert [s.expected_size for s in alone.strata] == pytest.approx([s.y.size for s in alone.strata])
    listed = outcome_of(sample, domain="domain", **framed(units))
    np.testing.assert_allclose(listed.pi, alone.pi)
    by_stratum = np.split(listed.frame.pi, [listed.strata[0].unsampled_count])
    assert [s.unsampled_total for s in listed.strata] == pytest.approx([pi.sum() for pi in by_stratum])
    assert listed.frame.pi.size == listed.unsampled_count


def test_strata_as_domains_and_audits_keep_the_rates_of_the_strata():
    rng = np.random.default_rng(4)
    units = population(rng, 600, 30, spread=0.4)
    sample = sample_of(units, rng, np.where(units.domain == "town", 0.5, 0.9))
    rates = sample.y.notna().groupby(sample.stratum).transform("mean")
    for given in BY_PI, BY_PI | {"domain": "stratum"}, framed(units) | {"domain": "domain", "audit": True}:
        np.testing.assert_allclose(outcome_of(sample, **given).pi, (sample.pi * rates)[sample.y.notna()])


def test_draws_with_replacement_are_counted_in_a_domains_rate():
    data = pd.read_csv(CASES / "hits.csv").assign(d=lambda table: table.index % 2)
    data["y"] = data.ExpectedHits.mask(data.index.isin([0, 2, 4]))  # so that HT counts the draws
    outcome = outcome_of(data, pi="ExpectedHits", hits="NumberHits", population_size=120, domain="d")
    table = domain_table(outcome, "ht", Quantities((0.5,), (), False), 0.95)
    assert [table[label][0].estimate for label in "01"] == pytest.approx(data.groupby("d").NumberHits.sum().tolist())
    assert outcome.strata[0].expected_size == pytest.approx(outcome.hits.sum())


def test_the_case_of_a_certain_unit_that_did_not_answer():
    fit = ppsbayes.fit("y", "pi", 300, data=TAKE_ALL, missing="at-random")
    total = totals(fit.summary, "auto").iloc[0]
    assert total.lower < 159_576 < total.upper
    assert fit.summary.reason.str.contains("predicted from its like.*Get the answer").all()
    assert "too narrow" in totals(fit.summary, "ht").reason.iloc[0] and "too narrow" not in total.reason
    populations = fit.populations()
    assert np.unique(populations[:, 0]).size > 100 and np.ptp(populations[:, 1:50], axis=0).max() == 0


def test_the_like_of_a_certain_unit():
    size = np.array([1.0, 2, 3, 4, 5, 6, 40, 60])
    data = pd.DataFrame({"size": size, "pi": np.minimum(size / 20, 1), "y": 7.5 * size})

    def predicted(missing, **design):
        (sample,) = outcome_of(
            data.assign(y=data.y.mask(data.index.isin(missing))), population_size=50, **design
        ).strata
        return sample.certain_y[sample.predicted].tolist(), sample.scale_excess > 0

    assert predicted([7], size="size", size_total=220) == (pytest.approx([7.5 * 60]), False)
    assert predicted([7], pi="pi") == (pytest.approx([7.5 * 40]), False)
    assert predicted([6, 7], pi="pi") == (pytest.approx([7.5 * 20] * 2), True)
    unanswered = data.assign(y=data.y.mask(data.pi == 1))
    assert "may be much larger" in summary_of(unanswered, pi="pi", population_size=50).reason[0]


def test_an_outcome_that_does_not_follow_size_is_not_scaled_by_it():
    data = TAKE_ALL.assign(y=(500.5 + TAKE_ALL.index % 17).where(TAKE_ALL.pi < 1))
    assert outcome_of(data, pi="pi", population_size=300).strata[0].certain_y == pytest.approx([508] * 4, rel=0.03)


@pytest.mark.parametrize("sizes_known", [False, True])
@pytest.mark.parametrize("gaps", [1, 8])
def test_the_prediction_covers_the_truth(sizes_known, gaps):
    rng = np.random.default_rng(5)
    covered = []
    for _ in range(100):
        size = rng.lognormal(0, 1.5, 300)
        pi = probabilities_from_sizes(size, size.sum(), 80)[0]
        rows = draw_units(pi, "shuffled", rng)
        y = size[rows] * rng.lognormal(0, 0.5, rows.size)
        lost = np.isin(np.arange(y.size), rng.permutation(np.flatnonzero(pi[rows] == 1))[:gaps])
        design = {"size": size[rows], "size_total": size.sum()} if sizes_known else {"pi": pi[rows]}
        outcome = outcome_of(pd.DataFrame({"y": np.where(lost, np.nan, y)}), population_size=300, **design)
        sums = drawn_observed(outcome, 400, rng)[:, outcome.predicted].sum(axis=1)
        covered.append(
            [np.quantile(sums, tail) <= y[lost].sum() <= np.quantile(sums, 1 - tail) for tail in (0.025, 0.4)]
        )
    wide, narrow = np.sum(covered, axis=0)
    assert wide >= stats.binom.ppf(FALSE_ALARMS, 100, 0.93)
    assert narrow <= stats.binom.isf(FALSE_ALARMS, 100, 0.25)


@pytest.mark.parametrize(
    ("answers", "possible"),
    [
        ([0] * 10 + [1], lambda y: np.isin(y, [0, 1])),
        ([1, 2, 5], lambda y: np.isin(y, [1, 2, 5])),
        (np.arange(50), lambda y: (y >= 0) & (y % 1 == 0)),
        (np.linspace(0.5, 0.999, 50), lambda y: (y >= 0) & (y <= 1)),
        (np.linspace(-40, 60, 50), np.isfinite),
        ([0] * 5 + [3.5, 8.25] + [0] * 43, lambda y: y >= 0),
    ],
)
def test_predictions_vary_and_keep_to_the_kind(answers, possible):
    data = TAKE_ALL.assign(y=np.where(TAKE_ALL.y.isna(), np.nan, np.resize(answers, 50)))
    outcome = outcome_of(data, pi="pi", population_size=300)
    drawn = drawn_observed(outcome, 500, np.random.default_rng(1))[:, outcome.predicted]
    assert possible(drawn).all() and np.ptp(drawn) > 0


def test_only_the_places_that_hold_such_a_unit_are_doubted_and_a_take_all_stratum_has_an_interval():
    data = TAKE_ALL.assign(stratum=np.where(TAKE_ALL.pi == 1, "all", "some"), d=TAKE_ALL.index % 2)
    data["N"] = np.where(data.pi == 1, 4, 296)
    summary = summary_of(data, domain="d", **BY_PI)
    holds = (summary.stratum != "some") & (summary.domain != "1") & (summary.quantity != "units")
    assert summary.reason.str.contains("predicted from").tolist() == holds.tolist()
    total = summary.query("method == 'auto' and quantity == 'total' and stratum == 'all'").iloc[0]
    assert data.y[data.pi == 1].sum() < total.lower < total.estimate < total.upper


@pytest.mark.parametrize("method", ["auto", "paper", "linear"])
def test_a_census_with_gaps(method):
    y = np.random.default_rng(6).lognormal(3, 0.5, 40)
    data = pd.DataFrame({"y": np.where(np.arange(40) < 8, np.nan, y), "pi": 1.0})
    total = totals(summary_of(data, pi="pi", population_size=40, method=method, draws=400), method).iloc[0]
    # The error of predicting 8 of 40 from the mean of the other 32.
    assert total.sd == pytest.approx(data.y.std() * np.sqrt(8 + 8**2 / 32), rel=0.25)
    assert total.estimate == pytest.approx(40 * data.y.mean(), rel=0.02) and not total.reliable


def test_the_two_outcomes_of_a_ratio_draw_the_same_like_unit():
    y = np.random.default_rng(7).lognormal(3, 1, 30)
    data = pd.DataFrame({"y": np.where(np.arange(30) < 5, np.nan, y), "part": 0.4 * y, "pi": 1.0})
    summary = summary_of(data, pi="pi", population_size=30, ratios=[("part", "y")])
    ratio = summary.query("method == 'auto' and quantity == 'ratio'").iloc[0]
    assert [ratio.lower, ratio.upper] == pytest.approx([0.4, 0.4]) and "predicted from" in ratio.reason


def test_an_audit_refuses_a_certain_account_with_no_value():
    with pytest.raises(ppsbayes.InputError, match=r'row 7, column "y".*audit cannot predict.*Give its audited value'):
        outcome_of(TAKE_ALL, size="size", size_total=13_423, population_size=300, audit=True)


def test_predictions_are_stored(tmp_path):
    data = TAKE_ALL.assign(stratum=TAKE_ALL.index % 2, N=150)
    outcome = outcome_of(data, **BY_PI)
    with h5py.File(tmp_path / "outcome.h5", "w") as file:
        file.attrs["format_version"] = 3
        put_outcome(file, outcome)
        back = get_outcome(file)
    assert outcome_digest(back) == outcome_digest(outcome) and design_totals(back, 0.95) == design_totals(outcome, 0.95)
    first, second = (drawn_observed(each, 5, np.random.default_rng(1)) for each in (outcome, back))
    np.testing.assert_array_equal(first, second)
