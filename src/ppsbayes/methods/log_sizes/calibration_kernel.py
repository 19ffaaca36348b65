"""The kernels that move drawn units to their totals, and round them."""

from typing import NamedTuple

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.counter_random import uniform
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.vector_math import add_up, dot

_MOST_PASSES, _LONGEST_STEP = 40, 0.8


class Support(NamedTuple):
    levels: Floats  # all the values that there are, or empty
    step: float  # of the lattice, or the least between levels
    lowest: float
    highest: float
    is_share: bool


@subroutine
def _fill_mobility(
    support: Support, units: Floats, free: Floats, pivot: float, upwards: bool, mobility: Floats
) -> None:
    """Amounts move in proportion to themselves, and the small ones less: a total's doubt lies in its large units."""
    limit, step = support.highest if upwards else support.lowest, support.step
    if support.levels.size:
        for i in range(units.size):
            mobility[i] = free[i] + 1e-6 if units[i] != limit else 0.0
        return
    is_share = support.is_share
    for i in range(units.size):
        size = abs(units[i])
        movable = (units[i] != limit) & ((size > step) | (upwards == (units[i] > 0.0)))
        share = 1.0 - size if is_share else size / (size + pivot)
        mobility[i] = free[i] * size * share if movable else 0.0


@subroutine
def _move(support: Support, units: Floats, mobility: Floats, rate: float) -> None:
    """On a lattice, a value that varies stays a step from 0, which is a class of its own or does not occur."""
    lowest, highest, least = support.lowest, support.highest, 0.0 if support.levels.size else support.step
    for i in range(units.size):
        value = units[i] + rate * mobility[i]
        kept = max(value, least) if units[i] > 0.0 else min(value, -least)
        units[i] = min(max(kept if least * mobility[i] > 0.0 else value, lowest), highest)


@kernel
def meet_totals(
    support: Support, starts: Integers, copies: Floats, groups: Integers, targets: Floats, y: Floats, free: Floats
) -> None:
    """Give each row of y that row's total in each group of runs, or come as near to it as the support allows.

    `starts` bounds the runs: a row for each of y's, or one for all. Each value of a run counts `copies` times.
    """
    count, mobility = targets.shape[1], np.empty(y.shape[1])
    missing, room, sizes, squares = np.empty(count), np.empty(count), np.zeros(count), np.zeros(count)
    longest = 1e100 if support.levels.size else _LONGEST_STEP
    for row in range(y.shape[0]):
        units, freedom, edges = y[row], free[row], starts[min(row, len(starts) - 1)]
        for turn in range(_MOST_PASSES):
            for g in range(count):
                missing[g], room[g] = targets[row, g], 1e-300
            for h in range(groups.size):
                missing[groups[h]] -= copies[h] * add_up(units[edges[h] : edges[h + 1]])
            for g in range(count):
                missing[g] *= abs(missing[g]) > 1e-11 * abs(targets[row, g]) + 0.25 * support.step
            if not missing.any():
                break
            sizes.fill(1e-300)
            squares.fill(1e-300)
            for h in range(groups.size):
                own, g = slice(edges[h], edges[h + 1]), groups[h]
                if missing[g]:
                    values, shares, movable = units[own], freedom[own], mobility[own]
                    for i in range(movable.size):
                        movable[i] = abs(values[i]) * shares[i]
                    sizes[g] += copies[h] * add_up(movable)
                    squares[g] += copies[h] * dot(movable, movable)
            for h in range(groups.size):
                own, g = slice(edges[h], edges[h + 1]), groups[h]
                if missing[g]:
                    # A move that one pass could not make is not the tail's alone.
                    pivot = 0.5 * squares[g] / sizes[g] / (1.0 + turn * turn)
                    _fill_mobility(support, units[own], freedom[own], pivot, missing[g] > 0.0, mobility[own])
                    room[g] += copies[h] * add_up(mobility[own])
            stuck = True
            for h in range(groups.size):
                own, g = slice(edges[h], edges[h + 1]), groups[h]
                if missing[g] and room[g] > 1e-300:
                    _move(support, units[own], mobility[own], min(max(missing[g] / room[g], -longest), longest))
                    stuck = False
            if stuck:
                break


@kernel
def round_units(support: Support, keys: np.ndarray, y: Floats, free: Floats) -> None:
    """Up or down at random, so as to keep the total; or with no keys to the nearest value that a free unit may take."""
    levels, step, highest = support.levels, support.step, support.highest
    times, over = max(step, 1.0), 1.0 / step if 0.0 < step < 1.0 else 1.0  # 3/10 is 0.3, and 3·0.1 is not
    for row in range(y.shape[0]):
        units, freedom, key = y[row], free[row], keys[row] if keys.size else np.uint64(0)
        if levels.size:
            for i in range(units.size):
                k = 1
                while k < levels.size - 1 and levels[k] < units[i]:
                    k += 1
                above = units[i] > levels[k - 1] + uniform(key, i) * (levels[k] - levels[k - 1])
                units[i] = levels[k] if above else levels[k - 1]
        elif keys.size:
            for i in range(units.size):
                units[i] = np.floor(units[i] * over / times + 1e-7 + (1.0 - 1e-6) * uniform(key, i)) * times / over
        else:
            for i in range(units.size):
                nearest = max(np.floor(abs(units[i]) * over / times + 0.5), 1.0) * times / over
                nearest = nearest if units[i] > 0.0 else -nearest
                units[i] = min(nearest if step * freedom[i] > 0.0 else units[i], highest)
