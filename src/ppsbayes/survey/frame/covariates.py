"""A frame's covariates, checked and coded."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ppsbayes import limits
from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.design.strata import places_in, twins_note
from ppsbayes.survey.design.units import true_zeros
from ppsbayes.survey.places import Places
from ppsbayes.tables.cells import quote
from ppsbayes.tables.numerals import is_numeric

_NEEDED = "A covariate is needed for every unit of the frame"


class Predictor(NamedTuple):
    name: str
    values: Floats  # for each unit of the frame
    categories: tuple[str, ...] = ()


def predictors_of(columns: Mapping[str, Floats | Sequence[str]], places: Places, notes: list[str]) -> list[Predictor]:
    found = []
    for name, column in columns.items():
        one = _numbers(name, column, places) if isinstance(column, np.ndarray) else _categories(name, column, places)
        if np.ptp(one.values) > 0:
            found.append(one)
            notes += twins_note(name, one.categories)
        else:
            notes.append(f'The covariate "{name}" is the same for every unit, and was left out.')
    return found


def _numbers(name: str, values: Floats, places: Places) -> Predictor:
    places.refuse(np.isnan(values), name, f"the value is missing. {_NEEDED}: fill it in, or leave the covariate out.")
    places.refuse(np.abs(values) > 1e100, name, "is too large to work with.", values)
    return Predictor(name, true_zeros(values))


def _categories(name: str, labels: Sequence[str], places: Places) -> Predictor:
    categories = sorted(set(labels))
    index = places_in(categories, labels)
    if categories[0] == "":
        places.refuse(index == 0, name, f'the value is missing. {_NEEDED}: fill it in, if only with "unknown".')
    if len(categories) > limits.MAX_CATEGORIES:
        words = np.array([not is_numeric(category) for category in categories])[index]
        if 2 * words.sum() < words.size:
            places.refuse(words, name, f"{quote(labels[int(np.argmax(words))])} is not a number.")
        limit = f"the limit is {limits.MAX_CATEGORIES}. Merge some, or leave the covariate out"
        raise InputError(f'{places.source}: the covariate "{name}" has {len(categories):,} categories, and {limit}.')
    return Predictor(name, index.astype(float), tuple(categories))
