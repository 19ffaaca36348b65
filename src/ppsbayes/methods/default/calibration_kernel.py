"""The copies' weights, brought to what is known of the population and made whole numbers."""

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import kernel, subroutine

_LONGEST_STEP = 0.9  # so that no weight reaches 0
_RAKED = 1e-3  # units by which a group may be off
_ROUNDING = 1e-12


@subroutine
def _rake(counts: Floats, groups: Integers, targets: Floats, factors: Floats) -> float:
    """Scale each group to its target, and return the largest change."""
    for group in range(targets.size):
        factors[group] = 0.0
    for copy in range(counts.size):
        factors[groups[copy]] += counts[copy]
    change = 0.0
    for group in range(targets.size):
        change = max(change, abs(targets[group] - factors[group]))
        factors[group] = targets[group] / factors[group] if factors[group] > 0.0 else 0.0
    for copy in range(counts.size):
        counts[copy] *= factors[groups[copy]]
    return change


@subroutine
def _shares_by_group(counts: Floats, groups: Integers, units: float, sizes: Floats) -> None:
    """Fill `sizes` with so many units, shared out as the counts are."""
    for group in range(sizes.size):
        sizes[group] = 0.0
    scale = units / counts.sum()
    for copy in range(counts.size):
        sizes[groups[copy]] += scale * counts[copy]


@subroutine
def _tilt(counts: Floats, relative: Floats, smallness: Floats) -> None:
    """Move weight between small and large copies: linear calibration to a mean relative size of 1."""
    units = 0.0
    small = 0.0
    excess = 0.0
    cross = 0.0
    for copy in range(counts.size):
        units += counts[copy]
        small += counts[copy] * smallness[copy]
        excess += counts[copy] * (relative[copy] - 1.0)
        cross += counts[copy] * (relative[copy] - 1.0) * smallness[copy]
    centre = small / units
    slope = excess * centre - cross
    if slope > _ROUNDING * units:
        step = min(max(excess / slope, -_LONGEST_STEP), _LONGEST_STEP)
        for copy in range(counts.size):
            counts[copy] *= 1.0 + step * (smallness[copy] - centre)


@subroutine
def _make_whole(counts: Floats, pi: Floats, units: float, pi_sum: float, start: float) -> None:
    """Round one stratum's counts systematically, and scale its sizes by what is then left to meet."""
    total = _ROUNDING * _ROUNDING
    for copy in range(counts.size):
        total += counts[copy]
    running = 0.0
    placed = 0.0
    found = 0.0
    for copy in range(counts.size):
        running += counts[copy] * (units / total)
        reached = min(np.floor(running + start), units) if copy < counts.size - 1 else units
        counts[copy] = reached - placed
        placed = reached
        found += counts[copy] * pi[copy]
    for copy in range(counts.size):
        pi[copy] *= pi_sum / found


@kernel
def calibrate(
    counts: Floats,
    pi: Floats,
    classes: Integers,
    strata: Integers,
    domains: Integers,
    units: Floats,
    pi_sums: Floats,
    domain_sizes: Floats,
    starts: Floats,
    tilts: int,
    most_rakes: int,
) -> None:
    """In place. Copies are in order of stratum, and `domain_sizes` is empty unless they are known."""
    edges = np.zeros(units.size + 1, np.int64)
    for copy in range(strata.size):
        edges[strata[copy] + 1] = copy + 1
    class_sizes = np.empty(classes.max() + 1)
    estimated_sizes = np.empty(domains.max() + 1)
    factors = np.empty(max(units.size, domain_sizes.size, estimated_sizes.size, class_sizes.size))
    relative = np.empty(strata.size)
    smallness = np.empty(strata.size)
    for draw in range(counts.shape[0]):
        for copy in range(strata.size):
            relative[copy] = pi[draw, copy] * units[strata[copy]] / pi_sums[strata[copy]]
            smallness[copy] = 1.0 / (1.0 + relative[copy])
        for _ in range(tilts):
            _tilt(counts[draw], relative, smallness)
        _shares_by_group(counts[draw], classes[draw], units.sum(), class_sizes)
        _shares_by_group(counts[draw], domains, units.sum(), estimated_sizes)
        for _ in range(tilts if units.size > 1 or domain_sizes.size else 0):
            if units.size > 1:
                _rake(counts[draw], strata, units, factors)
                _rake(counts[draw], classes[draw], class_sizes, factors)
                _rake(counts[draw], domains, estimated_sizes, factors)
            for stratum in range(units.size):
                own = slice(edges[stratum], edges[stratum + 1])
                _tilt(counts[draw][own], relative[own], smallness[own])
            for _ in range(most_rakes if domain_sizes.size else 0):
                _rake(counts[draw], domains, domain_sizes, factors)
                if _rake(counts[draw], strata, units, factors) < _RAKED:
                    break
        for stratum in range(units.size):
            own = slice(edges[stratum], edges[stratum + 1])
            _make_whole(counts[draw][own], pi[draw][own], units[stratum], pi_sums[stratum], starts[draw, stratum])
