"""Replicate weights as factors on the full weight."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.design.units import true_zeros
from ppsbayes.survey.options import DesignOptions
from ppsbayes.survey.places import Places
from ppsbayes.tables.cells import quote

_JUDGED_ROWS = 2000
_USUAL_FACTOR = (0.05, 10.0)  # of a column's rows that are not 0. Fay's may be 0.1, and a bootstrap's 3 or 4
_FARTHEST_MEAN = 0.5  # of a typical row's factors, from 1
_SMALLEST = 1e-70  # a weight below this may be a misread 0
_NARROWER = "Give a narrower pattern, or list the columns."


@dataclass(frozen=True)
class ReplicateColumns:
    names: tuple[str, ...]
    values: Floats  # (the user's rows, replicates): whole weights, or factors
    options: DesignOptions


def judged_rows(count: int) -> slice:
    """Enough for a median, from all over the file."""
    return slice(None, None, max(count // _JUDGED_ROWS, 1))


def factors_of(given: ReplicateColumns, weights: Floats, places: Places, notes: list[str]) -> Floats:
    """`given` has the rows of `weights`."""
    if given.values[(given.values > -_SMALLEST) & (given.values < _SMALLEST)].any():
        given = replace(given, values=true_zeros(given.values))
    values = given.values
    names = given.names
    if len(names) < 2:
        raise InputError(
            f"{places.source}: --replicate-weights gives one column, {quote(names[0])}, and a variance needs several. "
            "Give a pattern in quotes, such as 'rep*'."
        )
    for r in np.flatnonzero(~((values > -1e100) & (values < 1e100)).all(axis=0)):
        places.refuse(np.isnan(values[:, r]), names[r], "the replicate weight is missing. If it is 0, write that.")
        places.refuse(np.abs(values[:, r]) >= 1e100, names[r], "is too large to be a weight.", values[:, r])
    if (empty := ~values.any(axis=0)).any():
        name = quote(names[np.argmax(empty)])
        raise InputError(f"{places.source}: {name} is 0 in every row, so it is no replicate weight. {_NARROWER}")
    whole = _are_whole(given, weights, places.source)
    factors = np.divide(values, weights[:, None], order="C") if whole else values.copy()  # the caller may change theirs
    # Some agencies store the full weight again, as replicate 0.
    if re.fullmatch(r"\D*0+", names[0]) and np.allclose(factors[:, 0], 1):
        notes.append(f"{quote(names[0])} repeats the full weight, and was not counted among the replicates.")
        return factors[:, 1:]
    return factors


def misfit(factors: Floats) -> float:
    """Under every method a row's factors have a mean of about 1."""
    return float(np.median(np.abs(factors.mean(axis=1) - 1)))


def _are_whole(given: ReplicateColumns, weights: Floats, source: str) -> bool:
    rows = judged_rows(weights.size)
    values = given.values[rows]
    readings = {True: values / weights[rows, None], False: values}
    plausible = {whole: _plausible(factors) for whole, factors in readings.items()}
    if weights.max() > 2 * weights.min():  # whole weights then vary too
        plausible[True] &= np.ptp(given.values, axis=0) > 0
    misfits = {
        whole: misfit(factors[:, plausible[whole]]) if plausible[whole].mean() >= 0.5 else np.inf
        for whole, factors in readings.items()
    }
    whole = misfits[True] <= misfits[False]
    if misfits[whole] > _FARTHEST_MEAN:
        raise InputError(
            f"{source}: the columns from {quote(given.names[0])} to {quote(given.names[-1])} are neither replicate "
            f"weights nor factors: in a row their mean should be near its weight, or near 1. It is "
            f"{values[0].mean():.6g} in the first, whose weight is {weights[0]:.6g}. Check that they belong to this "
            "weight, on the same scale."
        )
    if not plausible[whole].all():
        name = quote(given.names[np.argmin(plausible[whole])])
        raise InputError(f"{source}: {name} is among the --replicate-weights, but is not like the others. {_NARROWER}")
    return whole


def _plausible(factors: Floats) -> np.ndarray:
    """For each column."""
    usual = np.ma.median(np.ma.masked_equal(np.abs(factors), 0), axis=0).filled(1.0)
    return (usual >= _USUAL_FACTOR[0]) & (usual <= _USUAL_FACTOR[1])
