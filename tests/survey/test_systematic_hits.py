"""Hits of a systematic or sequential pps sample, against those of independent draws."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppsbayes
from ppsbayes.methods.design_based import book_total, design_totals
from ppsbayes.survey.design.systematic import are_systematic
from ppsbayes.survey.from_arrays import survey_from_arrays

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parent / "cases"
SYSTEMATIC, INDEPENDENT = pd.read_csv(CASES / "systematic-hits.csv"), pd.read_csv(CASES / "hits.csv")
BY_WEIGHT = {"weight": "SamplingWeight", "hits": "NumberHits", "population_size": 400}
BY_SIZE = {"size": "size", "size_total": 20_987, "hits": "NumberHits", "population_size": 400}
FALSE_ALARMS = 1e-3


def read(data, **given):
    survey = survey_from_arrays("y", data=data, **given)
    return survey.outcomes_checked()["y"], " ".join(survey.notes)


def population(rng, count=400, draws=100):
    size = rng.lognormal(0, 1.3, count)
    y = size * rng.lognormal(0, 0.4, count)
    return pd.DataFrame({"id": np.arange(count), "size": size, "y": y, "expected": draws * size / size.sum()})


def systematic(units, rng):
    units = units.iloc[rng.permutation(len(units))]
    passed = np.floor(np.append(0, units.expected.cumsum()) + rng.random())
    return units.assign(hits=np.diff(passed)).query("hits > 0")


def independent(units, rng):
    draws = round(units.expected.sum())
    return units.assign(hits=rng.multinomial(draws, units.expected / draws) * 1.0).query("hits > 0")


@pytest.mark.parametrize(
    ("data", "given"),
    [
        (SYSTEMATIC, BY_WEIGHT),
        (SYSTEMATIC, BY_WEIGHT | {"weight": None, "pi": "ExpectedHits"}),
        (SYSTEMATIC, BY_SIZE),
        (SYSTEMATIC, BY_SIZE | {"audit": True, "weight": "SamplingWeight"}),
        (SYSTEMATIC.loc[SYSTEMATIC.index.repeat(SYSTEMATIC.NumberHits)], BY_WEIGHT),
    ],
)
def test_the_case_of_systematic_hits(data, given):
    outcome, notes = read(data, **given)
    (sample,) = outcome.strata
    certain = SYSTEMATIC.ExpectedHits >= 1
    assert round(design_totals(outcome, 0.95)["ht"].estimate) == 244_447
    assert sample.certain_y.tolist() == SYSTEMATIC.y[certain].tolist() and sample.hits is None
    assert sample.expected_size == pytest.approx(100 - SYSTEMATIC.ExpectedHits[certain].sum())
    assert "read as a systematic" in notes and "--hits-design" in notes and "with replacement" not in notes
    if outcome.audit:
        assert book_total(outcome) == pytest.approx(20_987)


def test_the_reading_can_be_forced_either_way():
    outcome, notes = read(SYSTEMATIC, **BY_WEIGHT, hits_design="independent")
    assert outcome.hits.sum() == 100 and "Hansen-Hurwitz" in notes
    few = pd.DataFrame({"y": [3.0, 4, 9, 2, 30], "e": [0.02, 0.03, 0.1, 0.04, 1.2], "hits": 1})
    given = {"pi": "e", "hits": "hits", "population_size": 100}
    outcome, notes = read(few, **given)
    assert outcome.hits is not None and "give --hits-design systematic" in notes
    assert read(few, **given, hits_design="systematic")[0].strata[0].certain_y.tolist() == [30]
    with pytest.raises(ppsbayes.InputError, match=r"row 2: the number of hits is 2 and its expectation 0\.03"):
        read(few.assign(hits=[1, 2, 1, 1, 1]), **given, hits_design="systematic")


def test_strata_and_a_frame_give_the_same_design():
    rng = np.random.default_rng(1)
    strata = [population(rng, 200, draws).assign(h=h, id=np.arange(200) + 200 * h) for h, draws in enumerate((40, 70))]
    frame, sample = pd.concat(strata), pd.concat([systematic(units, rng) for units in strata])
    alone = read(sample, pi="expected", hits="hits", stratum="h", population_size={0: 200, 1: 200})[0]
    listed = read(sample, frame=frame.drop(columns="y"), id="id", size="size", hits="hits", stratum="h")[0]
    for outcome in alone, listed:
        assert outcome.hits is None
        assert [s.expected_size for s in outcome.strata] == pytest.approx(
            [u.expected[u.expected < 1].sum() for u in strata]
        )
    assert listed.frame.pi.sum() == pytest.approx(sum(s.unsampled_total for s in listed.strata))


def test_a_frame_can_show_that_the_hits_are_not_systematic():
    frame = pd.DataFrame({"id": np.arange(41), "size": [0.9] * 30 + [0.1] * 10 + [2.0]})
    sample = pd.DataFrame({"id": np.arange(30), "y": np.arange(30.0), "hits": 1})
    given = {"frame": frame, "id": "id", "size": "size", "hits": "hits"}
    assert are_systematic(np.ones(30), np.full(30, 0.9), "auto") and read(sample, **given)[0].hits is not None
    with pytest.raises(ppsbayes.InputError, match=r"row 41.*certain to be drawn"):
        read(sample, **given, hits_design="systematic")


def test_a_stratum_whose_hits_all_fell_on_a_certain_unit_keeps_the_reading_as_draws():
    giant = pd.DataFrame({"y": [900.0], "NumberHits": 2, "SamplingWeight": 1 / 1.8, "h": "b"})
    data = pd.concat([SYSTEMATIC.assign(h="a"), giant])
    outcome, notes = read(data, **BY_WEIGHT | {"stratum": "h", "population_size": {"a": 400, "b": 3}})
    assert outcome.hits is not None and 'stratum "b" would have only certain units' in notes


def test_every_unit_may_be_hit():
    data = pd.DataFrame({"y": [1.0, 2, 5, 9], "e": [0.8, 0.9, 1.1, 2.2], "hits": [1, 1, 1, 2]})
    outcome, _ = read(data, pi="e", hits="hits", population_size=4, hits_design="systematic")
    assert design_totals(outcome, 0.95)["ht"].estimate == 17


@pytest.mark.parametrize(("draws", "strata"), [(5, 1), (15, 1), (100, 1), (2, 60)])
def test_independent_draws_are_seldom_taken_for_systematic(draws, strata):
    rng = np.random.default_rng(2)
    shares = rng.dirichlet(np.ones(50 if strata > 1 else 200), strata)
    mistaken = 0
    for _ in range(400):
        hits = rng.multinomial(draws, shares) * 1.0
        hit = hits > 0
        mistaken += are_systematic(hits[hit], draws * shares[hit], "auto", draws=np.full(hit.sum(), float(draws)))
    assert mistaken <= stats.binom.isf(FALSE_ALARMS, 400, 0.05)


def test_samples_with_replacement_are_read_as_before():
    rng = np.random.default_rng(3)
    units = population(rng)
    for sample in (independent(units, rng) for _ in range(20)):
        outcome, _ = read(sample, pi="expected", hits="hits", population_size=400)
        hansen_hurwitz = np.sum(sample.hits * sample.y / sample.expected)
        assert design_totals(outcome, 0.95)["ht"].estimate == pytest.approx(hansen_hurwitz)
    assert read(INDEPENDENT, **BY_WEIGHT | {"population_size": 120})[0].hits.sum() == 30


def test_probabilities_of_one_draw_say_that_the_draws_are_independent():
    rows = SYSTEMATIC.loc[SYSTEMATIC.index.repeat(SYSTEMATIC.NumberHits)].reset_index()
    given = {"draw_probability": rows.ExpectedHits / 100, "id": "index", "population_size": 400}
    assert read(rows[["index", "y"]], **given)[0].hits.sum() == 100
    assert read(rows[["index", "y"]], **given, hits_design="systematic")[0].hits is None


def test_the_median_is_no_longer_low():
    rng = np.random.default_rng(4)
    units = population(rng)
    samples = [systematic(units, rng) for _ in range(40)]

    def log_errors(hits_design):
        given = {"hits": "hits", "hits_design": hits_design, "draws": 100, "min_ess": 0}
        with mock.patch("ppsbayes.stages.summarize.fit_ignorable", return_value=None):
            fits = pd.concat([ppsbayes.fit("y", "expected", 400, data=sample, **given).summary for sample in samples])
        return np.log(fits.query("method == 'auto' and quantity == 'median'").estimate / units.y.median())

    limit = stats.t.isf(FALSE_ALARMS, len(samples) - 1)
    right, wrong = log_errors("auto"), log_errors("independent")
    assert abs(right.mean()) < limit * right.sem()
    assert wrong.mean() < -limit * wrong.sem()
