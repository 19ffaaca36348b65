"""The quantities of drawn populations: of the whole, of each stratum and of each domain."""

import itertools
import sys

import numpy as np

from ppsbayes.errors import RunError
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.quantities import DISTRIBUTION, DISTRIBUTION_LEVELS, Quantities, sorted_quantiles

BY_STRATUM = "by_stratum"  # (draws, quantities, strata)
BY_DOMAIN = "by_domain"  # (draws, quantities and then units, domains)

_SHORT = 400  # NumPy sorts such a row faster than the kernel selects from it


class Room:
    """Working arrays that serve block after block. Fresh ones would cost as much in page faults as the work does."""

    def __init__(self) -> None:
        self._arrays: dict[str, Floats] = {}

    def like(self, values: Floats, name: str) -> Floats:
        if name not in self._arrays or self._arrays[name].size < values.size:
            self._arrays[name] = np.empty(values.size)
        return self._arrays[name][: values.size].reshape(values.shape)


def measure(populations: Floats, quantities: Quantities, room: Room, edges: Integers | None = None) -> Arrays:
    """Each quantity and the distribution, and BY_STRATUM if `edges` bound several strata."""
    whole = np.array([[0, populations.shape[1]]])
    ordered = in_order(populations, whole, [*quantities.probabilities, *DISTRIBUTION_LEVELS], quantities.gini, room)
    values = quantities.evaluate_runs(populations, ordered, whole)[..., 0]
    found = dict(zip(quantities.names, values.T.copy(), strict=True))
    found[DISTRIBUTION] = sorted_quantiles(ordered, DISTRIBUTION_LEVELS).copy()
    if edges is not None and edges.size > 2:
        found[BY_STRATUM] = _of_runs(populations, edges[None], quantities, room)
    return found


def measure_domains(populations: Floats, places: np.ndarray, count: int, quantities: Quantities, room: Room) -> Arrays:
    """BY_DOMAIN. `places` has each unit's place among the `count` labels, as int16."""
    from ppsbayes.populations.order_kernel import group

    if (unsigned := places.view(np.uint16)).max() >= count:  # the kernel would write out of bounds
        raise RunError("The model put a unit in a domain that does not exist.")
    grouped, edges = room.like(populations, "grouped"), np.zeros((len(populations), count + 1), np.int64)
    group(populations, unsigned, grouped, edges)
    return {BY_DOMAIN: np.concatenate([_of_runs(grouped, edges, quantities, room), np.diff(edges)[:, None]], axis=1)}


def _of_runs(values: Floats, edges: Integers, quantities: Quantities, room: Room) -> Floats:
    ordered = in_order(values, edges, quantities.probabilities, quantities.gini, room)
    return quantities.evaluate_runs(values, ordered, edges)


def in_order(values: Floats, edges: Integers, probabilities: list[float], fully: bool, room: Room) -> Floats:
    """A copy with each run sorted, though unless `fully` only the places of these quantiles can be relied on."""
    ordered = room.like(values, "ordered")
    # Loading Numba for this alone would cost more than it saves.
    if len(edges) == 1 and (values.shape[1] < _SHORT or "numba" not in sys.modules):
        ordered[:] = values
        for start, stop in itertools.pairwise(edges[0].tolist()):
            ordered[:, start:stop].sort(axis=1)
        return ordered
    from ppsbayes.populations.order_kernel import place_quantiles

    place_quantiles(values.view(np.int64), edges, np.sort(probabilities), fully, ordered.view(np.int64))
    return ordered
