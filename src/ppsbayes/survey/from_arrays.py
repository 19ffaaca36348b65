"""A survey from the arrays, or the DataFrame, that the API was given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.settings import nearest
from ppsbayes.survey.answers import Answers
from ppsbayes.survey.choices import as_choices, has_event
from ppsbayes.survey.columns import Survey
from ppsbayes.survey.strata import PerStratum, crossed, crossed_label
from ppsbayes.tables.cells import tidy
from ppsbayes.tables.numerals import is_missing, is_numeric
from ppsbayes.tables.values import to_word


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
    if isinstance(value, tuple):
        return crossed_label([_label(part) for part in value])
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _name(given: Any, default: str) -> str:
    name = given if isinstance(given, str) else getattr(given, "name", None)
    return name if isinstance(name, str) else default


def _word(value: Any) -> str:
    return to_word(tidy(value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else _label(value)))


def _answers(values: Any, name: str, with_event: bool) -> Answers:
    """Numbers, unless most values are text or truth values; given an event, unless any is."""
    if getattr(getattr(values, "dtype", None), "kind", "O") not in "OUSTb":
        return Answers(_numbers(values, name))
    cells: np.ndarray = np.ma.asarray(values, dtype=object)
    if cells.ndim != 1:
        raise InputError(f'"{name}" must have one value for each unit, not shape {cells.shape}.')
    words = [_word(value) for value in cells.tolist()]
    text = {word for word in set(words) if not is_missing(word) and not is_numeric(word) and word.lstrip("-") != "inf"}
    count = sum(word in text for word in words)
    if count and (with_event or 2 * count > sum(not is_missing(word) for word in words)):
        declared = getattr(getattr(values, "dtype", None), "categories", None)
        return Answers.from_words(words, () if declared is None else map(_word, declared))
    return Answers(_numbers([np.nan if is_missing(w) else v for w, v in zip(words, cells.tolist(), strict=True)], name))


def _outcomes(data: Any, y: Any, events: tuple[str, ...]) -> dict[str, Answers]:
    if isinstance(y, Mapping) or hasattr(y, "columns"):
        columns = {str(name): y[name] for name in y}
    else:
        several = data is not None and isinstance(y, list | tuple) and all(isinstance(name, str) for name in y)
        # A list that repeats itself and names no column is the answers themselves.
        several = several and (any(name in data for name in y) or len(set(y)) == len(y))
        columns = {_name(one, "y"): _column(data, one) for one in (y if several else [y])}
    return {name: _answers(values, name, has_event(events, name, len(columns))) for name, values in columns.items()}


def _strata(data: Any, given: Any, count: int) -> list[str]:
    """From one column or several. A list with a label for each unit is one column, whatever its labels are."""
    if hasattr(given, "columns"):
        columns = [given[name] for name in given.columns]
    elif isinstance(given, list | tuple) and given and _are_columns(given, count):
        columns = [_column(data, one) for one in given]
    else:
        columns = [_column(data, given)]
    for column in columns:
        if not hasattr(column, "__len__") or getattr(column, "ndim", 1) != 1:
            raise InputError("stratum must be a column's name, a list of names, a DataFrame or a label for each unit.")
        if len(columns) > 1 and len(column) != count:
            raise InputError(f"A stratum column has {len(column)} values for {count} units.")
    return crossed([[_label(value) for value in _as_list(column)] for column in columns])


def _as_list(column: Any) -> Any:
    """Walking through a list is quicker, but would change how times and single precision are spelt."""
    return column.tolist() if getattr(getattr(column, "dtype", None), "kind", "f") in "OUiub" else column


def _are_columns(given: list[Any] | tuple[Any, ...], count: int) -> bool:
    if all(isinstance(one, str) for one in given):
        return len(given) != count and len(set(given)) == len(given)
    return all(isinstance(one, str | list) or getattr(one, "ndim", 0) == 1 for one in given)


def _per_stratum(data: Any, given: Any, name: str) -> PerStratum | None:
    if given is None:
        return None
    if isinstance(given, Mapping):
        return dict(zip(map(_label, given), _numbers(list(given.values()), name).tolist(), strict=True))
    values = _column(data, given)
    return _numbers(values, name) if np.ndim(values) else float(_numbers([values], name)[0])


def survey_from_arrays(
    data: Any,
    y: Any,
    selections: Mapping[Any, Any],
    totals: Mapping[str, Any],
    stratum: Any,
    missing: str,
    *,
    kind: Any = None,
    event: Any = None,
) -> Survey:
    """`selections` has the keys pi, weight and size; `totals` those of the fields that are given for each stratum."""
    given = [(name, values) for name, values in selections.items() if values is not None]
    if len(given) != 1:
        raise InputError("Give exactly one of pi, weight and size.")
    if totals["population_size"] is None:
        raise InputError("Give population_size, the number of units in the population.")
    if missing not in ("refuse", "at-random"):
        raise InputError(f'missing must be "refuse" or "at-random", not "{missing}".')
    selection, column = given[0][0], _name(given[0][1], given[0][0])
    values = _numbers(_column(data, given[0][1]), column)
    per_stratum: dict[str, Any] = {name: _per_stratum(data, value, name) for name, value in totals.items()}
    strata = None if stratum is None else _strata(data, stratum, values.size)
    rows = np.arange(1, values.size + 1)
    return Survey(
        _outcomes(data, y, as_choices(event)),
        selection,
        column,
        values,
        rows=rows,
        source="Sample",
        strata=strata,
        missing=missing,
        kind=as_choices(kind),
        event=as_choices(event),
        **per_stratum,
    )
