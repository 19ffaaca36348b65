"""Selection must give what a sort would."""

import importlib
import itertools

import numpy as np
import pytest

from ppsbayes.errors import RunError
from ppsbayes.populations.measure import BY_DOMAIN, BY_STRATUM, Room, in_order, measure, measure_domains
from ppsbayes.populations.measure_sets import measure_sets
from ppsbayes.quantities import DISTRIBUTION, DISTRIBUTION_LEVELS, Quantities

importlib.import_module("numba")  # the kernel is used only once Numba is loaded

RNG, SHAPE = np.random.default_rng(1), (3, 6000)
ROWS = {
    "amounts with zeros": RNG.lognormal(size=SHAPE) * (RNG.random(SHAPE) < 0.6),
    "signed, with both zeros": RNG.normal(size=SHAPE) * (RNG.random(SHAPE) < 0.9),
    "negative": -RNG.lognormal(size=SHAPE),
    "counts": RNG.poisson(2, SHAPE).astype(float),
    "all zero": np.zeros(SHAPE),
    "a crowd in one bucket": np.where(RNG.random(SHAPE) < 0.01, 1e200, 1 + 1e-9 * RNG.random(SHAPE)),
    "one bit apart": RNG.choice(1 + np.arange(3) * 2.0**-52, SHAPE),
    "extremes": RNG.choice([-np.inf, -1e308, -5e-324, 0, 5e-324, 1e308, np.inf], SHAPE),
}
EDGES = np.array([0, 0, 1, 3, 35, 68, 68, 1000, 6000, 6000])


@pytest.mark.parametrize("name", ROWS)
def test_the_places_of_quantiles_hold_what_a_sort_leaves_there(name):
    probabilities, expected = [0.5, 0.001, 0.1, 0.1001, 0.9, 0.9999], ROWS[name].copy()
    places = []
    for start, stop in itertools.pairwise(EDGES):
        expected[:, start:stop].sort(axis=1)
        position = np.array(probabilities * int(stop > start)) * (stop - start - 1)
        places += [*(start + np.floor(position).astype(int)), *(start + np.ceil(position).astype(int))]
    found = in_order(ROWS[name], EDGES[None], probabilities, False, Room())
    np.testing.assert_array_equal(found[:, places], expected[:, places])
    np.testing.assert_array_equal(in_order(ROWS[name], EDGES[None], probabilities, True, Room()), expected)


def plainly(y, gini):
    if not y.size:
        return [0, *[np.nan] * (4 + gini)]
    spread = [np.abs(y[:, None] - y).mean() / (2 * y.mean()) if y.any() else 0] * gini
    return [y.sum(), y.mean(), np.median(y), np.quantile(y, 0.1), np.mean(y > 1), *spread]


@pytest.mark.parametrize("gini", [False, True])
@pytest.mark.parametrize("size", [90, 700])
def test_the_whole_its_strata_and_its_domains_are_measured_as_defined(size, gini):
    y, quantities = ROWS["amounts with zeros"][:, :size].copy(), Quantities((0.1,), (1.0,), gini)
    places = np.random.default_rng(2).choice([1, 2, 4], y.shape, p=[0.7, 0.29, 0.01]).astype(np.int16)
    places[0, places[0] == 4] = 1
    found = measure(y, quantities, room := Room(), np.array([0, 1, 50, size]))
    by_domain = measure_domains(y, places, 6, quantities, room)
    np.testing.assert_allclose(found[DISTRIBUTION], np.quantile(y, DISTRIBUTION_LEVELS, axis=1).T)
    for draw, row in enumerate(y):
        np.testing.assert_allclose([found[name][draw] for name in quantities.names], plainly(row, gini))
        np.testing.assert_allclose(found[BY_STRATUM][draw].T, [plainly(run, gini) for run in np.split(row, [1, 50])])
        members = [row[places[draw] == place] for place in range(6)]
        np.testing.assert_allclose(by_domain[BY_DOMAIN][draw].T, [[*plainly(own, gini), own.size] for own in members])


@pytest.mark.parametrize("place", [-1, 2])
def test_a_place_beyond_the_labels_is_refused(place):
    with pytest.raises(RunError, match="does not exist"):
        measure_domains(np.ones((1, 3)), np.array([[0, 1, place]], np.int16), 2, Quantities(), Room())


@pytest.mark.parametrize("name", ["amounts with zeros", "signed, with both zeros", "counts", "all zero"])
def test_sets_are_measured_as_if_they_were_written_out(name):
    quantities, edges = Quantities((0.001, 0.9), (0.0, 1.5), True), np.unique(EDGES)
    copies = np.random.default_rng(2).choice([1, 2, 32], SHAPE[1])
    found = measure_sets(ROWS[name], copies.astype(float), quantities, Room(), edges)
    expected = measure(np.repeat(ROWS[name], copies, axis=1), quantities, Room(), np.cumsum([0, *copies])[edges])
    assert found.keys() == expected.keys()
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=1e-9, atol=1e-9)
