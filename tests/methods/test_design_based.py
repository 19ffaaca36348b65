import csv
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from ppsbayes.errors import InputError
from ppsbayes.methods.design_based import DESIGN_METHODS, design_estimates, design_table, design_totals
from ppsbayes.populations.measure import measure_units
from ppsbayes.quantities import Quantities
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample

REFERENCE = Path(__file__).parents[1] / "reference" / "survey"
CASES = ["unstratified", "stratified", "certainty", "poisson", "poisson_stratified"]
QUANTITIES = Quantities(quantiles=(0.25, 0.75), thresholds=(9.0,), gini=True)
LEVEL = 0.9
every_method = pytest.mark.parametrize("method", DESIGN_METHODS)


def read_rows(name, case):
    with (REFERENCE / name).open() as file:
        return [row for row in csv.DictReader(file) if row["case"] == case]


def read_strata(case):
    rows, strata = read_rows("units.csv" if case in CASES else "small-units.csv", case), []
    for name in sorted({row["stratum"] for row in rows}):
        units = [row for row in rows if row["stratum"] == name]
        y, pi = (np.array([float(unit[column]) for unit in units]) for column in ("y", "pi"))
        sizes = int(units[0]["population_size"]), float(units[0]["expected_size"])
        strata.append(
            Sample(y[pi < 1], pi[pi < 1], y[pi == 1], *sizes, poisson=case.startswith("poisson"), stratum=name)
        )
    return strata


def survey_values(case, method):
    return {
        row["quantity"]: [float(row[column]) for column in ("estimate", "sd", "lower", "upper")]
        for row in read_rows("estimates.csv", case)
        if row["method"] == method
    }


def table(strata, method, quantities=QUANTITIES):
    return np.array([astuple(row)[1:] for row in design_estimates(strata, method, quantities, LEVEL)])


def by_name(sample, method, quantities=QUANTITIES):
    return {row.quantity: row for row in design_estimates([sample], method, quantities, LEVEL)}


def make_sample(y, pi, population_size):
    return Sample(np.array(y, dtype=float), np.array(pi, dtype=float), np.empty(0), population_size, len(y))


@every_method
@pytest.mark.parametrize("case", CASES)
def test_estimates_and_intervals_agree_with_r_survey(case, method):
    expected = survey_values(case, method)
    found = design_estimates(read_strata(case), method, QUANTITIES, LEVEL)
    assert [row.quantity for row in found] == list(expected) == QUANTITIES.names[:-1]
    np.testing.assert_allclose([astuple(row)[1:] for row in found], list(expected.values()), rtol=1e-9)


@every_method
def test_the_wrong_variance_formula_does_not_agree(method):
    fixed_size = replace(read_strata("poisson")[0], poisson=False)
    assert by_name(fixed_size, method)["total"].sd != pytest.approx(
        survey_values("poisson", method)["total"][1], rel=1e-4
    )


@every_method
def test_a_census_is_exact(method):
    census = make_sample([4, 12, 1, 10], [0.5, 0.9, 0.7, 0.8], 4)
    truth = np.array([value for name, value in measure_units(census.y, QUANTITIES).items() if name != "gini"])
    np.testing.assert_allclose(table([census], method), np.column_stack([truth, 0 * truth, truth, truth]))


@every_method
def test_a_census_stratum_counts_as_a_take_all_stratum(method):
    census = make_sample([4, 12, 1], [0.5, 0.9, 0.7], 3)
    take_all = Sample(np.empty(0), np.empty(0), census.y, 3, 0.0)
    others = read_strata("stratified")
    np.testing.assert_array_equal(table([*others, census], method), table([*others, take_all], method))


def test_greg_with_constant_pi_is_hajek():
    sample = make_sample([3, 8, 5, 13, 9, 2], 0.1 + 1e-16 * np.arange(6), 70)
    np.testing.assert_array_equal(table([sample], "greg"), table([sample], "hajek"))


def test_greg_is_exact_for_an_outcome_linear_in_pi():
    (sample,) = read_strata("unstratified")
    total = by_name(replace(sample, y=2 + 7 * sample.pi), "greg")["total"]
    assert (total.estimate, total.sd) == pytest.approx((2 * 200 + 7 * 30, 0), abs=1e-9)


def test_greg_quantiles_with_negative_weights_are_first_crossings():
    sample = make_sample([5, 1, 7, 3, 2, 6], [0.1, 0.12, 0.15, 0.3, 0.4, 0.5], 60)
    x = np.column_stack([np.ones(6), sample.pi])
    weighted_x = x / sample.pi[:, None]
    weights = 1 / sample.pi + weighted_x @ np.linalg.solve(x.T @ weighted_x, [60, 6] - weighted_x.sum(axis=0))
    assert weights.min() < 0
    quantities = Quantities(quantiles=(0.05, 0.25, 0.3, 0.75, 0.95))
    for probability, row in zip(quantities.probabilities, table([sample], "greg", quantities)[2:], strict=True):
        estimate, _, lower, upper = row
        assert estimate == min(y for y in sample.y if weights[sample.y <= y].sum() >= 60 * probability)
        assert lower <= estimate <= upper


@every_method
def test_extreme_quantiles_stop_at_the_sample_and_keep_a_width(method):
    (sample,) = read_strata("unstratified")
    found = by_name(sample, method, Quantities(quantiles=(0.001, 0.999)))
    low, high = found["quantile_0.001"], found["quantile_0.999"]
    assert sample.y.min() == low.lower == low.estimate < low.upper
    assert high.lower < high.estimate == high.upper == sample.y.max()


@pytest.mark.parametrize(("method", "size"), [("ht", 1), ("hajek", 1), ("greg", 2)])
def test_no_degrees_of_freedom_give_an_estimate_without_an_interval(method, size):
    found = table([make_sample([3, 8][:size], [0.1, 0.3][:size], 10)], method)
    assert np.isfinite(found[:, 0]).all()
    assert np.isnan(found[:, 1:]).all()


@pytest.mark.parametrize(
    ("size", "method", "level", "message"),
    [(3, "ratio", 0.9, "ht, hajek, greg"), (3, "ht", 95, "between 0 and 1"), (0, "ht", 0.9, "none drawn")],
)
def test_bad_requests_are_refused(size, method, level, message):
    with pytest.raises(InputError, match=message):
        design_estimates([make_sample([1] * size, [0.3] * size, 10)], method, QUANTITIES, level)


def numbers(rows):
    return [astuple(row)[1:] for row in rows]


def small_values(case, method):
    return {
        (row["stratum"], row["quantity"]): [float(row[column]) for column in ("estimate", "sd", "lower", "upper")]
        for row in read_rows("small-estimates.csv", case)
        if row["method"] == method
    }


@every_method
@pytest.mark.parametrize("case", ["pairs", "lonely"])
def test_small_strata_and_their_domains_agree_with_r_survey(case, method):
    strata = read_strata(case)
    found = design_table(strata, method, QUANTITIES, LEVEL)
    assert list(found) == ["", *(sample.stratum for sample in strata)]
    assert found[""] == design_estimates(strata, method, QUANTITIES, LEVEL)
    assert np.isfinite(numbers(found[""])).all()
    lonely = {sample.stratum for sample in strata if sample.y.size == 1}
    for (stratum, quantity), expected in small_values(case, method).items():
        row = found[stratum][QUANTITIES.names.index(quantity)]
        expected = [expected[0], *[np.nan] * 3] if stratum in lonely else expected
        np.testing.assert_allclose(numbers([row])[0], expected, rtol=1e-8, atol=1e-10, err_msg=f"{stratum} {quantity}")


@every_method
@pytest.mark.parametrize("case", ["stratified", "certainty", "poisson_stratified"])
def test_large_strata_stand_alone(case, method):
    strata = read_strata(case)
    for chosen in (strata, strata[:2]):
        found = design_table(chosen, method, QUANTITIES, LEVEL)
        for sample in chosen:
            np.testing.assert_allclose(numbers(found[sample.stratum]), table([sample], method), rtol=1e-10)


def test_a_domains_quantiles_under_plain_weights_are_its_own():
    strata = read_strata("lonely")
    found = design_table(strata, "ht", QUANTITIES, LEVEL)
    for sample in strata:
        np.testing.assert_allclose(numbers(found[sample.stratum]), table([sample], "ht"), rtol=1e-10)


def test_a_stratum_with_no_weight_left_has_a_total_only():
    pi = [[0.01, 0.011], [0.012, 0.013], [0.014, 0.015], [0.9, 0.8]]
    strata = [
        replace(make_sample([3 + h, 8], pi[h], size), stratum=str(h)) for h, size in enumerate([900, 900, 900, 3])
    ]
    found = design_table(strata[::-1], "greg", QUANTITIES, LEVEL)
    assert found["3"][0].estimate < 0
    assert np.isnan(numbers(found["3"][1:])).all()
    np.testing.assert_allclose(numbers(found["0"]), numbers(design_table(strata, "greg", QUANTITIES, LEVEL)["0"]))
    assert np.isfinite(numbers(found["0"])).all()


@every_method
def test_one_unit_in_every_stratum_still_gives_an_interval(method):
    strata = [make_sample([y], [pi], 10) for y, pi in [(3, 0.1), (-8, 0.2), (5, 0.05), (4, 0.08)]]
    assert (table(strata, method)[:2, 1] > 0).all()
    assert table(strata, "ht")[0, 1] ** 2 == pytest.approx(4 * np.var([30, -40, 100, 50]))


def test_the_totals_for_judging_fits_agree_with_r_survey():
    found = design_totals(Outcome.of(*read_strata("pairs")), LEVEL)
    assert list(found) == ["ht", "hajek", "greg", "hajek_by_stratum"]
    for name, total in found.items():
        np.testing.assert_allclose(numbers([total])[0], small_values("pairs", name)["", "total"], rtol=1e-9)


def test_the_totals_for_judging_fits_are_combined_whatever_the_strata():
    strata = read_strata("stratified")
    found = design_totals(Outcome.of(*strata), LEVEL)
    y, pi = (np.concatenate([getattr(sample, name) for sample in strata]) for name in ("y", "pi"))
    assert found["hajek"].estimate == pytest.approx(510 * np.average(y, weights=1 / pi))
    assert numbers([found["hajek_by_stratum"]])[0] == pytest.approx(survey_values("stratified", "hajek")["total"])


def test_hajek_by_stratum_measures_a_lone_unit_from_the_mean_of_all():
    strata = [make_sample([2], [0.1], 10), make_sample([6], [0.05], 30)]
    total = design_totals(Outcome.of(*strata), LEVEL)["hajek_by_stratum"]
    assert (total.estimate, total.sd**2) == pytest.approx((200, (10 * 3) ** 2 + (30 * 1) ** 2))
