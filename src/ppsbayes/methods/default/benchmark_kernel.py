"""The moves that bring drawn rows to their groups' totals and sizes. Each is bounded, so none can diverge."""

import math

import numpy as np

from ppsbayes.numerics.arrays import GOLDEN_STEP, Floats
from ppsbayes.numerics.jit import kernel, subroutine

_ROUNDING = 1e-11


@subroutine
def _stride(rows: int) -> int:
    """A step that visits every row once, in no order of size or stratum."""
    stride = int(GOLDEN_STEP * rows)
    while math.gcd(stride, rows) != 1:
        stride += 1
    return stride


@subroutine
def _find_gaps(values: Floats, counts: Floats, groups: np.ndarray, targets: Floats, gaps: Floats) -> None:
    for group in range(targets.size):
        gaps[group] = targets[group]
    for row in range(values.size):
        gaps[groups[row]] -= counts[row] * values[row]


@subroutine
def _next_of(ascending: Floats, value: float, upwards: bool) -> float:
    """The nearest one above or below the value; the value itself if there is none."""
    found = value
    for place in range(ascending.size):
        if upwards and ascending[place] > value:
            return ascending[place]
        if not upwards and ascending[place] < value:
            found = ascending[place]
    return found


@subroutine
def _split(arrays: tuple, row: int, spare: int, count: float) -> None:
    """Move so many of a row's units to a spare row."""
    values, counts, strata, domains = arrays
    values[spare] = values[row]
    strata[spare] = strata[row]
    domains[spare] = domains[row]
    counts[spare] = count
    counts[row] -= count


@kernel
def stretch(
    values: Floats,
    counts: Floats,
    groups: np.ndarray,
    free: np.ndarray,
    targets: Floats,
    floor: float,
    ceiling: float,
    most_rounds: int,
) -> None:
    """Move each free value by |y| times a factor that its group shares, which is within ±1 in a round."""
    gaps = np.empty(targets.shape[1])
    capacities = np.empty(targets.shape[1])
    moves = np.empty(free.shape[1])
    for draw in range(values.shape[0]):
        y = values[draw]
        for _ in range(most_rounds):
            _find_gaps(y, counts[draw], groups[draw], targets[draw], gaps)
            for group in range(gaps.size):
                capacities[group] = 0.0
            for row in range(moves.size):
                group = groups[draw, row]
                to_bound = ceiling - y[row] if gaps[group] > 0.0 else y[row] - floor
                moves[row] = min(free[draw, row] * abs(y[row]), to_bound)
                capacities[group] += counts[draw, row] * moves[row]
            short = False
            for group in range(gaps.size):
                short |= 0.0 < capacities[group] < abs(gaps[group])
                gaps[group] = gaps[group] / max(capacities[group], abs(gaps[group])) if gaps[group] else 0.0
            for row in range(moves.size):
                y[row] = min(max(y[row] + gaps[groups[draw, row]] * moves[row], floor), ceiling)
            if not short:
                break


@kernel
def replace(
    values: Floats,
    counts: Floats,
    strata: np.ndarray,
    domains: np.ndarray,
    groups: np.ndarray,
    targets: Floats,
    replacements: Floats,
    step: float,
    few_values: bool,
    uniforms: Floats,
    used: int,
) -> None:
    """Close what is left of each gap by giving units the next replacement, and a last one a value between.

    `groups` is `strata`, `domains` or zeros. Each group may fill two of the rows from `used` on.
    """
    stride = _stride(used)
    gaps = np.empty(targets.shape[1])
    for draw in range(values.shape[0]):
        y = values[draw]
        units = counts[draw]
        arrays = y, units, strata[draw], domains[draw]
        _find_gaps(y, units, groups[draw], targets[draw], gaps)
        open_groups = 0
        for group in range(gaps.size):
            if abs(gaps[group]) <= _ROUNDING * abs(targets[draw, group]):
                gaps[group] = 0.0
            elif step > 0.0:
                gaps[group] = step * np.floor(gaps[group] / step + uniforms[draw, group])
            open_groups += gaps[group] != 0.0
        spare = used
        row = int(uniforms[draw, -1] * used)
        for _ in range(used):
            if open_groups == 0:
                break
            row = (row + stride) % used
            group = groups[draw, row]
            gap = gaps[group]
            replacement = _next_of(replacements, y[row], gap > 0.0)
            change = replacement - y[row]
            if change * gap <= 0.0 or units[row] == 0.0:
                continue
            whole = np.floor(gap / change + (uniforms[draw, group] if few_values else _ROUNDING))
            if whole >= units[row]:
                gaps[group] = max(gap / change - units[row], 0.0) * change
                open_groups -= gaps[group] == 0.0
                y[row] = replacement
                continue
            if whole > 0.0:
                _split(arrays, row, spare, whole)
                y[spare] = replacement
                spare += 1
            last = row
            if units[row] > 1.0:
                _split(arrays, row, spare, 1.0)
                last = spare
                spare += 1
            if not few_values:
                y[last] += max(gap / change - whole, 0.0) * change
                y[last] = step * np.rint(y[last] / step) if step > 0.0 else y[last]
            gaps[group] = 0.0
            open_groups -= 1


@kernel
def relabel(values: Floats, counts: Floats, strata: np.ndarray, domains: np.ndarray, sizes: Floats, used: int) -> None:
    """Give the units that rounding left over in some domains to those that lack them. It may fill a row for each."""
    stride = _stride(used)
    lacking = np.empty(sizes.size)
    ones = np.ones(values.shape[1])
    for draw in range(values.shape[0]):
        units = counts[draw]
        labels = domains[draw]
        _find_gaps(ones, units, labels, sizes, lacking)
        spare = used
        taker = 0
        for visit in range(used):
            row = visit * stride % used
            giver = labels[row]
            while lacking[giver] < 0.0 and units[row] > 0.0 and labels[row] == giver:
                while taker < sizes.size and lacking[taker] <= 0.0:
                    taker += 1
                if taker == sizes.size:
                    break
                moved = min(units[row], -lacking[giver], lacking[taker])
                lacking[giver] += moved
                lacking[taker] -= moved
                if moved == units[row]:
                    labels[row] = taker
                else:
                    _split((values[draw], units, strata[draw], labels), row, spare, moved)
                    labels[spare] = taker
                    spare += 1
