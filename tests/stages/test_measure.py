"""Weighted rows must measure as their units would, written out one by one."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ppsbayes.populations.measure import BY_DOMAIN, BY_STRATUM, Measurer, measure, measure_units
from ppsbayes.populations.rows import ReweightedRows, SingleUnits, WeightedRows
from ppsbayes.quantities import DISTRIBUTION, DISTRIBUTION_LEVELS, Quantities

STRATA = 3
DOMAINS = 5
EVERYTHING = Quantities((0.001, 0.1, 0.1001, 0.9), (0.0, 1.5), True)

TIED = st.sampled_from([0.0, -0.0, 1.0, 1.5, 7.0])
POSITIVE = TIED | st.floats(1e-6, 1e6)
SIGNED = POSITIVE | st.just(-1.0) | st.floats(-1e6, -1e-6)
PROBABILITIES = st.sampled_from([0.25, 0.5, 0.75, 0.9]) | st.floats(0.001, 0.999)
QUANTITIES = st.builds(
    Quantities,
    st.lists(PROBABILITIES, max_size=3, unique_by=lambda p: round(p, 6)).map(tuple),
    st.lists(st.sampled_from([-1.0, 0.0, 1.5, 100.0]), max_size=3).map(tuple),
    st.booleans(),
)


@st.composite
def weighted_rows(draw):
    shape = draw(st.integers(1, 3)), draw(st.integers(1, 12))

    def each(dtype, elements):
        return draw(arrays(dtype, shape, elements=elements, fill=st.nothing()))

    return WeightedRows(
        each(float, draw(st.sampled_from([POSITIVE, SIGNED]))),
        each(float, st.sampled_from([1, 0, 2, 3, 40])),
        each(np.int16, st.integers(0, STRATA - 1)),
        each(np.int16, st.integers(0, DOMAINS - 1)),
    )


def gini(y):
    if y.min() < 0:
        return np.nan
    return np.abs(y[:, None] - y).mean() / (2 * y.mean()) if y.any() else 0.0


def plainly(y, quantities):
    if not y.size:
        return [0.0, *[np.nan] * (len(quantities.names) - 1)]
    shares = [np.mean(y > cutoff) for cutoff in quantities.cutoffs]
    return [y.sum(), y.mean(), *np.quantile(y, quantities.probabilities), *shares, *[gini(y)] * quantities.gini]


def assert_measured(found, y, quantities):
    """To within rounding, which for the quantities that have y's unit is relative to the values summed."""
    in_units_of_y = np.arange(len(quantities.names)) < 2 + len(quantities.probabilities)
    scale = np.where(in_units_of_y, np.abs(y).sum() or 1.0, 1.0)
    np.testing.assert_allclose(found / scale, plainly(y, quantities) / scale, rtol=0, atol=1e-12)


def assert_as_written_out(rows, quantities, measurer=None):
    found = measurer(rows) if measurer else measure(rows, quantities, STRATA, DOMAINS)
    assert set(found) == {*quantities.names, DISTRIBUTION, BY_STRATUM, BY_DOMAIN}
    for draw, counts in enumerate(rows.counts.astype(int)):
        y, strata, domains = (np.repeat(field[draw], counts) for field in (rows.values, rows.strata, rows.domains))
        assert_measured([found[name][draw] for name in quantities.names], y, quantities)
        levels = np.quantile(y, DISTRIBUTION_LEVELS) if y.size else np.nan
        np.testing.assert_allclose(found[DISTRIBUTION][draw], levels, rtol=0, atol=1e-12 * np.abs(y).sum())
        for stratum in range(STRATA):
            assert_measured(found[BY_STRATUM][draw, :, stratum], y[strata == stratum], quantities)
        for domain in range(DOMAINS):
            *values, units = found[BY_DOMAIN][draw, :, domain]
            assert_measured(values, y[domains == domain], quantities)
            assert units == np.sum(domains == domain)


def one_draw(values, counts, groups=0):
    return WeightedRows.of(np.array([values], float), counts, groups, groups)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(weighted_rows(), QUANTITIES)
@example(one_draw([-5, 1, 2, 3, 9], [0, 2, 0, 2, 0]), EVERYTHING).via("zero counts at the ends and at the median")
@example(one_draw([1.5, 0, 1.5, -0.0, 1.5], [2, 1, 3, 4, 1], [0, 1, 1, 0, 0]), EVERYTHING).via("ties, on thresholds")
@example(one_draw([4, 2, 3], [1, 0, 6], [0, 1, 2]), EVERYTHING).via("groups of one unit, of none and of one value")
@example(one_draw([-3, -1, 2, 8], [2, 1, 1, 3], [0, 1, 1, 2]), EVERYTHING).via("negative values in some groups")
@example(one_draw([0, 0], [3, 2]), EVERYTHING).via("all zero")
@example(one_draw([1, 2], 0), EVERYTHING).via("no unit at all")
def test_the_whole_its_strata_and_its_domains_are_measured_as_if_written_out(rows, quantities):
    assert_as_written_out(rows, quantities)


def test_so_are_many_rows():
    rng, shape = np.random.default_rng(1), (2, 500)
    values = rng.lognormal(size=shape) * (rng.random(shape) < 0.6)
    domains = rng.choice([1, 2, 4], shape, p=[0.7, 0.29, 0.01])
    rows = WeightedRows.of(values, rng.choice([0, 1, 2, 9], shape), rng.integers(STRATA, size=shape[1]), domains)
    assert_as_written_out(rows, EVERYTHING)


@pytest.mark.parametrize("in_order", [False, True])
def test_rows_that_are_sorted_once_serve_every_block(in_order):
    rng = np.random.default_rng(2)
    values = rng.lognormal(size=700).round(1)
    domains = rng.integers(DOMAINS, size=values.size)
    if in_order:
        order = np.lexsort((values, domains))
        values, domains = values[order], domains[order]
    strata = rng.integers(STRATA, size=values.size)
    measurer = Measurer(EVERYTHING, STRATA, DOMAINS)
    for draws in 1, 3:
        counts = rng.choice([0, 0, 0, 1, 2], (draws, values.size))
        counts[:, values < 0.4] = 0  # whole chunks with no unit
        rows = ReweightedRows.of(np.broadcast_to(values, counts.shape), counts, strata, domains)
        assert_as_written_out(rows, EVERYTHING, measurer)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(weighted_rows(), QUANTITIES)
def test_single_units_are_measured_as_if_written_out(rows, quantities):
    assert_as_written_out(SingleUnits.of(rows.values, 1.0, rows.strata[0], rows.domains[0]), quantities)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(weighted_rows(), QUANTITIES)
def test_so_they_are_when_put_in_bins(rows, quantities):
    single = SingleUnits.of(rows.values, 1.0, rows.strata[0], rows.domains[0])
    with patch.multiple("ppsbayes.populations.units", _FEWEST_BINNED=0, _UNITS_A_BIN=2):
        assert_as_written_out(single, replace(quantities, gini=False))


SHAPES = {
    "skewed": lambda normals: np.exp(3 * normals),
    "mostly zero": lambda normals: np.maximum(normals - 0.1, 0.0),
    "signed": np.sinh,
    "heaped": lambda normals: normals.round(),
    "nearly constant": lambda normals: 1.5 + 1e-14 * normals,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("gini", [False, True])
def test_many_single_units_are_sorted_as_far_as_needed(shape, gini, monkeypatch):
    monkeypatch.setattr("ppsbayes.populations.units._FEWEST_BINNED", 0)
    rng, units = np.random.default_rng(3), 2500
    domains = np.sort(rng.choice([0, 2, 3], units, p=[0.9, 0.099, 0.001]))
    strata = rng.integers(STRATA, size=units)
    quantities = replace(EVERYTHING, gini=gini)
    measurer = Measurer(quantities, STRATA, DOMAINS)
    for draws in 1, 2:
        rows = SingleUnits.of(SHAPES[shape](rng.normal(size=(draws, units))), 1.0, strata, domains)
        assert_as_written_out(rows, quantities, measurer)


def test_values_that_differ_only_in_their_last_digits_are_put_in_order():
    values = 1.0 + np.finfo(float).eps * np.random.default_rng(4).permutation(101)
    assert measure(one_draw(values, 1), Quantities())["median"][0] == np.median(values)


def test_counts_too_large_to_write_out_are_exact():
    half = 3e9
    found = measure(one_draw([3, 1], half), Quantities((0.25,), (1.0,), True))
    expected = {"total": 4 * half, "mean": 2, "median": 2, "quantile_0.25": 1, "share_above_1": 0.5, "gini": 0.25}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=1e-12)


def test_one_stratum_and_no_domains_are_not_listed():
    assert set(measure(one_draw([1, 2], 1), Quantities())) == {"total", "mean", "median", DISTRIBUTION}


def test_units_are_measured_by_name_in_any_order():
    y = np.array([5, 0, 2, 2, 11])
    found = measure_units(y, EVERYTHING)
    assert list(found) == EVERYTHING.names
    assert_measured(list(found.values()), y, EVERYTHING)


def test_rows_are_written_out_stratum_by_stratum():
    rows = WeightedRows.of(np.array([[1.0, 2.0, 3.0, 4.0]]), [2, 1, 0, 3], [1, 0, 0, 1], [0, 1, 2, 3])
    assert rows.written_out(0).tolist() == [2, 1, 1, 4, 4, 4]
    assert rows.written_out(0, "domains").tolist() == [1, 0, 0, 3, 3, 3]


@pytest.mark.parametrize("field", ["strata", "domains"])
@pytest.mark.parametrize("place", [-1, 2])
def test_a_place_beyond_the_labels_is_refused(field, place):
    with pytest.raises(ValueError, match="does not exist"):
        measure(WeightedRows.of(np.ones((1, 3)), **{field: [0, 1, place]}), Quantities(), 2, 2)
