"""A survey from the arrays, or the DataFrame, that the API was given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.settings import nearest
from ppsbayes.survey.columns import PerStratum, Survey


def _column(data: Any, given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if data is None:
        raise InputError(f'"{given}" names a column, so pass the DataFrame as data=.')
    if given not in data:
        raise InputError(f'data has no column "{given}". {nearest(given, map(str, data))}')
    return data[given]


def _numbers(values: Any, name: str) -> Floats:
    try:
        if hasattr(values, "to_numpy"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        numbers: Floats = np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f'"{name}" must hold numbers: {error}.') from None
    if numbers.ndim != 1:
        raise InputError(f'"{name}" must have one value for each unit, not shape {numbers.shape}.')
    return numbers


def _label(value: Any) -> str:
    """As the table reader would give it: 1.0 is "1", and a missing value is empty."""
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _name(given: Any, default: str) -> str:
    name = given if isinstance(given, str) else getattr(given, "name", None)
    return name if isinstance(name, str) else default


def _outcomes(data: Any, y: Any) -> dict[str, Floats]:
    if isinstance(y, Mapping) or hasattr(y, "columns"):
        return {str(name): _numbers(y[name], str(name)) for name in y}
    several = data is not None and isinstance(y, list | tuple) and all(isinstance(name, str) for name in y)
    return {_name(one, "y"): _numbers(_column(data, one), _name(one, "y")) for one in (y if several else [y])}


def _per_stratum(data: Any, given: Any, name: str) -> PerStratum | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        return dict(zip(map(_label, given), _numbers(list(given.values()), name).tolist(), strict=True))
    values = _column(data, given)
    return _numbers(values, name) if np.ndim(values) else float(_numbers([values], name)[0])


def survey_from_arrays(
    data: Any, y: Any, selections: Mapping[Any, Any], totals: Mapping[str, Any], stratum: Any, missing: str
) -> Survey:
    """`selections` has the keys pi, weight and size; `totals` those of the fields that are given for each stratum."""
    given = [(kind, values) for kind, values in selections.items() if values is not None]
    if len(given) != 1:
        raise InputError("Give exactly one of pi, weight and size.")
    if totals["population_size"] is None:
        raise InputError("Give population_size, the number of units in the population.")
    if missing not in ("refuse", "at-random"):
        raise InputError(f'missing must be "refuse" or "at-random", not "{missing}".')
    kind, column = given[0][0], _name(given[0][1], given[0][0])
    values = _numbers(_column(data, given[0][1]), column)
    per_stratum: dict[str, Any] = {name: _per_stratum(data, value, name) for name, value in totals.items()}
    strata = None if stratum is None else [_label(value) for value in _column(data, stratum)]
    rows = np.arange(1, values.size + 1)
    return Survey(
        _outcomes(data, y),
        kind,
        column,
        values,
        rows=rows,
        source="Sample",
        strata=strata,
        missing=missing,
        **per_stratum,
    )
