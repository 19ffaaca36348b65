"""The quantities of drawn populations: of the whole, of each stratum and of each domain."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.populations.rows import Labels, ReweightedRows, SingleUnits, WeightedRows
from ppsbayes.populations.runs import Runs
from ppsbayes.populations.units import UnitGroups
from ppsbayes.quantities import DISTRIBUTION, DISTRIBUTION_LEVELS, UNITS, Quantities

BY_STRATUM = "by_stratum"  # (draws, quantities, strata)
BY_DOMAIN = "by_domain"  # (draws, quantities and then units, domains)


class Measurer:
    """Of the blocks of one fit. Rows that differ only in their counts are sorted once for them all.

    Each of the `margins` gives every domain a place in a coarser partition, whose groups follow the domains.
    """

    def __init__(
        self,
        quantities: Quantities,
        strata: int = 1,
        domains: int = 0,
        margins: Sequence[Integers] = (),
        with_units: bool = False,
    ) -> None:
        self._quantities = quantities
        self._strata = strata
        self._domains = domains
        self._margins = margins
        self._with_units = with_units
        self._sorted_once: list[Runs] = []
        self._unit_groups: list[UnitGroups] = []

    def __call__(self, rows: WeightedRows) -> Arrays:
        """Each quantity and the distribution; BY_STRATUM if there are several strata, and BY_DOMAIN if any domains."""
        quantities = self._quantities
        counts = np.ones((len(rows.values), 1)) if isinstance(rows, SingleUnits) else _plain(rows.counts)
        partitions = iter(self._runs(rows))
        whole = _by_group(next(partitions), counts, quantities, DISTRIBUTION_LEVELS.tolist())[..., 0]
        found = {name: whole[:, column].copy() for column, name in enumerate(quantities.names)}
        found[DISTRIBUTION] = whole[:, -DISTRIBUTION_LEVELS.size :].copy()
        if self._strata > 1:
            found[BY_STRATUM] = _by_group(next(partitions), counts, quantities)[:, :-1]
        if self._domains:
            found[BY_DOMAIN] = np.concatenate([_by_group(own, counts, quantities) for own in partitions], axis=2)
        if self._with_units:
            found[UNITS] = whole[:, len(quantities.names)].copy()
        return found

    def _runs(self, rows: WeightedRows) -> Iterable[Runs]:
        """Of the whole, and then of each partition."""
        if isinstance(rows, SingleUnits):
            return self._of_units(rows)
        if not isinstance(rows, ReweightedRows):
            return self._sorted(rows)
        if not self._sorted_once:
            self._sorted_once = list(self._sorted(WeightedRows._make(field[:1] for field in rows)))
        return self._sorted_once

    def _of_units(self, units: SingleUnits) -> Iterator[Runs]:
        if not self._unit_groups:
            whole = np.zeros(units.values.shape[1], np.int16), 1
            partitions = [whole, *self._partitions(units.strata[0], units.domains[0])]
            self._unit_groups = [UnitGroups(*partition) for partition in partitions]
        quantities = self._quantities
        values = _plain(units.values)
        cutoffs = np.array(quantities.cutoffs, dtype=float)
        for groups in self._unit_groups:
            if quantities.gini:  # which needs every rank
                yield groups.ascending(values)
                continue
            levels = DISTRIBUTION_LEVELS.tolist() if groups is self._unit_groups[0] else []
            yield groups.partitioned(values, np.array([*quantities.probabilities, *levels]), cutoffs)

    def _sorted(self, rows: WeightedRows) -> Iterator[Runs]:
        whole = Runs.of_whole(rows.values)
        yield whole
        for labels, groups in self._partitions(rows.strata, rows.domains):
            yield whole.split(labels, groups)

    def _partitions(self, strata: Labels, domains: Labels) -> Iterator[tuple[Labels, int]]:
        """But the whole."""
        if self._strata > 1:
            yield _checked(strata, self._strata)
        if self._domains:
            yield _checked(domains, self._domains)
        for places in self._margins:
            yield places.astype(np.int16)[domains], int(places.max()) + 1


def _plain(array: Floats) -> Floats:
    """Any other kind of array would be compiled anew."""
    return np.require(array, requirements=["C", "W"])


def _checked(labels: Labels, groups: int) -> tuple[Labels, int]:
    if labels.min() < 0 or labels.max() >= groups:
        raise ValueError("A row is in a group that does not exist.")
    return labels, groups


def measure(
    rows: WeightedRows, quantities: Quantities, strata: int = 1, domains: int = 0, margins: Sequence[Integers] = ()
) -> Arrays:
    """Of a single block."""
    return Measurer(quantities, strata, domains, margins)(rows)


def measure_units(y: Floats, quantities: Quantities) -> dict[str, float]:
    """Of one population that is written out."""
    found = measure(WeightedRows.of(y[None].astype(float)), quantities)
    return {name: float(found[name][0]) for name in quantities.names}


def _by_group(runs: Runs, counts: Floats, quantities: Quantities, levels: Sequence[float] = ()) -> Floats:
    """(draws, columns, groups): the quantities, the units, and the quantiles at `levels`.

    An empty group has a total of 0, and NaN for the other quantities.
    """
    probabilities, places = np.unique([*quantities.probabilities, *levels], return_inverse=True)
    cutoffs = np.array(quantities.cutoffs, dtype=float)
    shape = len(counts), runs.groups
    sums = np.zeros((*shape, 4))
    quantiles = np.full((*shape, probabilities.size), np.nan)
    shares = np.full((*shape, cutoffs.size), np.nan)
    runs.measure(counts, probabilities, cutoffs, quantities.gini, sums, quantiles, shares)

    units, total, rank_moment, least = sums.transpose(2, 0, 1)
    divisor = np.where(units > 0, units, np.nan)
    quantiles = quantiles.transpose(2, 0, 1)[places]
    asked = len(quantities.probabilities)
    columns = [total, total / divisor, *quantiles[:asked], *shares.transpose(2, 0, 1)]
    if quantities.gini:
        gini = np.divide(rank_moment, total, out=np.zeros_like(total), where=total > 0) / divisor
        columns.append(np.where(least >= 0, gini, np.nan))
    return np.stack([*columns, units, *quantiles[asked:]], axis=1)
