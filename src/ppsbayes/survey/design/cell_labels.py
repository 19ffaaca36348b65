"""The labels of crossed domains, such as "f / old": made from their levels, and taken apart again."""

import json
import re
from collections.abc import Sequence

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.survey.combinations import check_crossed_count
from ppsbayes.survey.design.strata import as_part, places_in
from ppsbayes.survey.design.units import LabelColumn, Labels
from ppsbayes.survey.domains import ALL, JOINT, Crossing
from ppsbayes.survey.places import Places
from ppsbayes.tables.cells import quote
from ppsbayes.tables.coded import coded, combined
from ppsbayes.tables.natural_order import in_order

_PART = re.compile(r'("(?:[^"\\]|\\["\\bfnrt]|\\u[0-9a-f]{4})*"|.+?)(?: / |\Z)', re.DOTALL)


def as_level(value: str) -> str:
    """As it stands in a cell's label: quoted, if it could pass for two levels or for a margin."""
    return json.dumps(value) if value == ALL else as_part(value)


def value_of(level: str) -> str:
    try:
        return str(json.loads(level)) if level.startswith('"') else level
    except ValueError:
        return level


def levels_of(label: str) -> list[str]:
    return _PART.findall(label)


def cell_label(values: Sequence[str]) -> str:
    """Empty if a value is."""
    return "" if "" in values else JOINT.join(map(as_level, values))


def respelt(label: str) -> str:
    """A cell's label as the user gave it, quoted as the cells' own are."""
    return cell_label([value_of(level) for level in levels_of(label)])


def domain_labels(columns: Sequence[LabelColumn], values: Sequence[Sequence[str]]) -> Labels:
    """Each unit's domain, from one column or several."""
    if len(columns) == 1:
        return Labels(columns[0].name, values[0], tuple(columns))
    check_crossed_count(len(columns))
    return Labels(JOINT.join(column.name for column in columns), combined(values, cell_label), tuple(columns))


def refuse_missing(column: Labels, places: Places) -> None:
    labels = coded(column.values)
    missing = np.array([label == "" for label in labels.distinct])[labels.codes]
    advice = 'Fill it in, if only with "unknown".'
    if len(column.columns) > 1:
        names = " or ".join(quote(one.name) for one in column.columns)
        places.refuse(missing, None, f"the domain is missing in {names}. {advice}")
    places.refuse(missing, column.name, f"the domain is missing. {advice}")


def crossing_of(columns: Sequence[LabelColumn], labels: Sequence[str]) -> Crossing:
    """Its cells are in the order of `labels`."""
    rows = [levels_of(label) for label in labels]
    for label, row in zip(labels, rows, strict=True):
        if len(row) != len(columns):
            raise InputError(
                f"domain_size names {quote(label)}, which is no cell. Its keys are tuples with a label for each of the "
                f"{len(columns)} columns."
            )
    levels = []
    places = []
    for column, own in zip(columns, zip(*rows, strict=True), strict=True):
        ordered = tuple(map(as_level, in_order(map(value_of, set(own)), column.codes)))
        levels.append(ordered)
        places.append(places_in(ordered, own))
    return Crossing(tuple(column.name for column in columns), tuple(levels), np.column_stack(places))


def ordered_domains(columns: Sequence[LabelColumn], labels: Sequence[str]) -> list[str]:
    """Cells go by their first column's level, then by the second's."""
    if len(columns) < 2:
        return in_order(labels, columns[0].codes if columns else {})
    cells = crossing_of(columns, labels).cells
    return [labels[place] for place in np.lexsort(cells.T[::-1])]
