"""The kernel that brings drawn units to their totals, and then to values that the outcome can take."""

from typing import NamedTuple

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.counter_random import uniform
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.vector_math import add_up, dot

_MOST_PASSES, _LONGEST_STEP = 40, 0.8


class Support(NamedTuple):
    levels: Floats  # all the values that there are; or empty, and then:
    step: float
    lowest: float
    highest: float
    is_share: bool


@subroutine
def _fill_mobility(
    support: Support, units: Floats, free: Floats, pivot: float, upwards: bool, mobility: Floats
) -> None:
    """Amounts move in proportion to themselves, and the small ones less: a total's doubt lies in its large units."""
    limit, step, is_share = support.highest if upwards else support.lowest, support.step, support.is_share
    if support.levels.size:
        for i in range(units.size):
            mobility[i] = free[i] + 1e-6 if units[i] != limit else 0.0
        return
    for i in range(units.size):
        size = abs(units[i])
        movable = (units[i] != limit) & ((size > step) | (upwards == (units[i] > 0.0)))
        mobility[i] = free[i] * size * (1.0 - size if is_share else size / (size + pivot)) if movable else 0.0


@subroutine
def _move(support: Support, units: Floats, free: Floats, mobility: Floats, rate: float) -> None:
    """On a lattice, a value that varies stays a step from 0, which is a class of its own or does not occur."""
    lowest, highest, least = support.lowest, support.highest, 0.0 if support.levels.size else support.step
    for i in range(units.size):
        value = units[i] + rate * mobility[i]
        kept = max(value, least) if units[i] > 0.0 else min(value, -least)
        units[i] = min(max(kept if least * free[i] > 0.0 else value, lowest), highest)


@subroutine
def _round(support: Support, units: Floats, key: np.uint64) -> None:
    """Up or down at random, so as to keep the total."""
    levels, step = support.levels, support.step
    if levels.size:
        for i in range(units.size):
            k = 1
            while k < levels.size - 1 and levels[k] < units[i]:
                k += 1
            above = units[i] > levels[k - 1] + uniform(key, i) * (levels[k] - levels[k - 1])
            units[i] = levels[k] if above else levels[k - 1]
    elif step:
        times, over = max(step, 1.0), max(1.0 / step, 1.0)  # 3/10 is 0.3, and 3·0.1 is not
        for i in range(units.size):
            units[i] = np.floor(units[i] * over / times + min(uniform(key, i), 1 - 1e-6) + 1e-7) * times / over


@kernel
def calibrate(
    support: Support, starts: Integers, groups: Integers, targets: Floats, keys: np.ndarray, y: Floats, free: Floats
) -> None:
    """Give each row of y that row's total in each group of strata, or come as near to it as the support allows."""
    count, mobility = targets.shape[1], np.zeros(y.shape[1])
    missing, room, sizes, squares = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for row in range(y.shape[0]):
        units, freedom = y[row], free[row]
        _move(support, units, freedom, mobility, 0.0)
        for _ in range(_MOST_PASSES):
            for g in range(count):
                missing[g], room[g], sizes[g], squares[g] = targets[row, g], 1e-300, 1e-300, 0.0
            for i in range(units.size):
                mobility[i] = abs(units[i]) * freedom[i]
            for h in range(groups.size):
                movable = mobility[starts[h] : starts[h + 1]]
                missing[groups[h]] -= add_up(units[starts[h] : starts[h + 1]])
                sizes[groups[h]] += add_up(movable)
                squares[groups[h]] += dot(movable, movable)
            settled = True
            for g in range(count):
                settled &= abs(missing[g]) <= 1e-9 * abs(targets[row, g]) + 0.25 * support.step
            if settled:
                break
            for h in range(groups.size):
                g, own = groups[h], slice(starts[h], starts[h + 1])
                pivot = 0.5 * squares[g] / sizes[g] + 1e-300
                _fill_mobility(support, units[own], freedom[own], pivot, missing[g] > 0.0, mobility[own])
                room[g] += add_up(mobility[own])
            longest = 1e100 if support.levels.size else _LONGEST_STEP
            for h in range(groups.size):
                own, rate = slice(starts[h], starts[h + 1]), missing[groups[h]] / room[groups[h]]
                _move(support, units[own], freedom[own], mobility[own], min(max(rate, -longest), longest))
        _round(support, units, keys[row])
