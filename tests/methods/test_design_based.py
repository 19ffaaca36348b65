import csv
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from ppsbayes.errors import InputError
from ppsbayes.methods.design_based import DESIGN_METHODS, design_estimates
from ppsbayes.quantities import Quantities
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
    rows, strata = read_rows("units.csv", case), []
    for name in sorted({row["stratum"] for row in rows}):
        units = [row for row in rows if row["stratum"] == name]
        y, pi = (np.array([float(unit[column]) for unit in units]) for column in ("y", "pi"))
        sizes = int(units[0]["population_size"]), float(units[0]["expected_size"])
        strata.append(Sample(y[pi < 1], pi[pi < 1], y[pi == 1], *sizes, poisson=case.startswith("poisson")))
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
    truth = QUANTITIES.evaluate(np.sort(census.y)[None])[0, :-1]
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
