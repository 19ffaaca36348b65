"""The copies' weights, brought to what is known of the population and made whole numbers."""

import numpy as np

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.calibration_kernel import add_up, round_systematically, scale, tilt
from ppsbayes.numerics.arrays import Floats, Integers, ratio
from ppsbayes.numerics.partition import Partition

_RAKED = 1e-3  # units by which a group may be off
_NEGLIGIBLE = 1e-24  # of a unit, so that a stratum whose weights are all 0 is not divided by 0


class Calibration:
    """Of copies in order of stratum, to each stratum's `units` and sum of π, and to any known `domain_sizes`."""

    def __init__(
        self, strata: Partition, domains: Partition, units: Floats, pi_sums: Floats, domain_sizes: Floats
    ) -> None:
        self._strata = strata
        self._domains = domains
        self._units = units
        self._pi_sums = pi_sums
        self._domain_sizes = domain_sizes
        self._edges = np.searchsorted(strata.labels, np.arange(strata.groups + 1)).view(np.uint64)

    def apply(self, counts: Floats, pi: Floats, classes: Integers, starts: Floats) -> None:
        """To the first two, in place. `starts` are (draws, strata) uniform variates, for the rounding."""
        strata = self._strata.labels
        units = self._units
        every_draw = np.arange(len(counts))
        relative = pi * units[strata] / self._pi_sums[strata]
        smallness = 1.0 / (1.0 + relative)
        for _ in range(constants.TILTS):
            tilt(counts, relative, smallness, self._edges[[0, -1]])
        if units.size > 1 or self._domain_sizes.size:
            margins = self._margins(counts, classes)
            for _ in range(constants.TILTS):
                for groups, targets in margins:
                    _rake(counts, every_draw, groups, targets)
                tilt(counts, relative, smallness, self._edges)
                self._rake_to_known_sizes(counts)
        factors = units / (self._by_stratum(counts) + _NEGLIGIBLE)
        round_systematically(counts, self._edges, factors, units, starts)
        pi *= (self._pi_sums / self._by_stratum(counts * pi)).take(strata, axis=1)

    def _margins(self, counts: Floats, classes: Integers) -> list[tuple[Integers, Floats]]:
        """The strata's sizes, and those of the size classes and domains as they are before raking to the strata."""
        if self._units.size == 1:
            return []
        kept = [(classes, len(constants.SIZE_CLASSES) + 1)]
        if self._domains.groups > 1:
            kept.append((self._domains.labels, self._domains.groups))
        margins = [(self._strata.labels, self._units)]
        for labels, groups in kept:
            sums = _sums(counts, np.arange(len(counts)), labels, groups)
            margins.append((labels, sums * (self._units.sum() / sums.sum(axis=1, keepdims=True))))
        return margins

    def _rake_to_known_sizes(self, counts: Floats) -> None:
        if not self._domain_sizes.size:
            return
        draws = np.arange(len(counts))
        for _ in range(constants.MOST_RAKES):
            if not draws.size:
                return
            _rake(counts, draws, self._domains.labels, self._domain_sizes)
            had = _rake(counts, draws, self._strata.labels, self._units)[draws]
            draws = draws[np.abs(had - self._units).max(axis=1) >= _RAKED]

    def _by_stratum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._edges[:-1].view(np.int64), axis=1)


def _unsigned_lines(labels: Integers) -> np.ndarray:
    return np.atleast_2d(labels).view(np.uint64)


def _sums(counts: Floats, draws: Integers, labels: Integers, groups: int) -> Floats:
    """(all draws, groups), with zeros for those that are not among `draws`."""
    sums = np.zeros((len(counts), groups))
    add_up(counts, draws, _unsigned_lines(labels), sums)
    return sums


def _rake(counts: Floats, draws: Integers, labels: Integers, targets: Floats) -> Floats:
    """Scale each group to its target, and give what it had."""
    sums = _sums(counts, draws, labels, targets.shape[-1])
    scale(counts, draws, _unsigned_lines(labels), ratio(targets, sums))
    return sums
