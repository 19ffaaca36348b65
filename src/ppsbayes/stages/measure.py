"""The quantities of drawn populations: of the whole, of each stratum and of each domain."""

import itertools
import sys

import numpy as np

from ppsbayes.errors import RunError
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.quantities import Quantities, sorted_quantiles
from ppsbayes.store.records import DISTRIBUTION, DISTRIBUTION_LEVELS

BY_STRATUM = "by_stratum"  # (draws, quantities, strata)
BY_DOMAIN = "by_domain"  # (draws, quantities and then units, domains)

_SHORT = 400  # NumPy sorts such a row faster than the kernel selects from it


def measure(populations: Floats, quantities: Quantities, edges: Integers | None = None) -> Arrays:
    """Each quantity and the distribution, and BY_STRATUM if `edges` bound several strata."""
    whole = np.array([[0, populations.shape[1]]])
    ordered = in_order(populations, whole, [*quantities.probabilities, *DISTRIBUTION_LEVELS], quantities.gini)
    values = quantities.evaluate_runs(populations, ordered, whole)[..., 0]
    found = dict(zip(quantities.names, values.T.copy(), strict=True))
    found[DISTRIBUTION] = sorted_quantiles(ordered, DISTRIBUTION_LEVELS).copy()
    if edges is not None and edges.size > 2:
        found[BY_STRATUM] = _of_runs(populations, edges[None], quantities)
    return found


def measure_domains(populations: Floats, places: np.ndarray, count: int, quantities: Quantities) -> Arrays:
    """BY_DOMAIN. `places` has each unit's place among the `count` labels, as int16."""
    from ppsbayes.stages.order_kernel import group

    if (unsigned := places.view(np.uint16)).max() >= count:  # the kernel would write out of bounds
        raise RunError("The model put a unit in a domain that does not exist.")
    grouped, edges = np.empty_like(populations), np.zeros((len(populations), count + 1), np.int64)
    group(populations, unsigned, grouped, edges)
    return {BY_DOMAIN: np.concatenate([_of_runs(grouped, edges, quantities), np.diff(edges)[:, None]], axis=1)}


def _of_runs(values: Floats, edges: Integers, quantities: Quantities) -> Floats:
    return quantities.evaluate_runs(values, in_order(values, edges, quantities.probabilities, quantities.gini), edges)


def in_order(values: Floats, edges: Integers, probabilities: list[float], fully: bool) -> Floats:
    """A copy with each run sorted, though unless `fully` only the places of these quantiles can be relied on."""
    # Loading Numba for this alone would cost more than it saves.
    if len(edges) == 1 and (values.shape[1] < _SHORT or "numba" not in sys.modules):
        ordered = values.copy()
        for start, stop in itertools.pairwise(edges[0].tolist()):
            ordered[:, start:stop].sort(axis=1)
        return ordered
    from ppsbayes.stages.order_kernel import place_quantiles

    ordered = np.empty_like(values)
    place_quantiles(values.view(np.int64), edges, np.sort(probabilities), fully, ordered.view(np.int64))
    return ordered
