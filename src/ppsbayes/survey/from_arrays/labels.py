"""Strata, domains, clusters and comparisons, from the API's arguments."""

from typing import Any

from ppsbayes.errors import InputError
from ppsbayes.survey.answers.choices import as_label_pairs
from ppsbayes.survey.combinations import check_comparisons
from ppsbayes.survey.design.array_columns import column_of, declared_in, label_of, labels_in, name_of
from ppsbayes.survey.design.cell_labels import cell_label, domain_labels
from ppsbayes.survey.design.strata import crossed
from ppsbayes.survey.design.units import LabelColumn, Labels
from ppsbayes.survey.frame.array_columns import coded_labels_in


def labels_from(data: Any, given: Any, count: int, role: str, holder: str = "data") -> Labels:
    """From one column or several. A list with a label for each unit is one column, whatever its labels are."""
    if hasattr(given, "columns"):
        names = list(map(str, given.columns))
        columns = [given[name] for name in given.columns]
    elif isinstance(given, list | tuple) and given and _are_columns(given, count):
        names = [name_of(one, f"{role} {place + 1}") for place, one in enumerate(given)]
        columns = [column_of(data, one, holder) for one in given]
    else:
        names = [name_of(given, role)]
        columns = [column_of(data, given, holder)]
    for column in columns:
        if not hasattr(column, "__len__") or getattr(column, "ndim", 1) != 1:
            raise InputError(f"{role} must be a column's name, a list of names, a DataFrame or a label for each unit.")
        if len(column) != count and (len(columns) > 1 or holder != "data"):
            raise InputError(f"A {role} column has {len(column)} values for {count} units.")
    values = [labels_in(column) if holder == "data" else coded_labels_in(column) for column in columns]
    if role != "domain":
        return Labels(name_of(given, role), crossed(values))
    if not columns:
        raise InputError("domain has no columns. Give some, or leave it out.")
    if len(set(names)) < len(names):  # Series cut from one column keep its name
        names = [f"{name} {place + 1}" for place, name in enumerate(names)]
    return domain_labels([LabelColumn(name, _codes(one)) for name, one in zip(names, columns, strict=True)], values)


def _are_columns(given: list[Any] | tuple[Any, ...], count: int) -> bool:
    if all(isinstance(one, str) for one in given):
        return len(given) != count and len(set(given)) == len(given)
    return all(isinstance(one, str | list) or getattr(one, "ndim", 0) == 1 for one in given)


def _codes(column: Any) -> dict[str, str]:
    return {label_of(category): str(code) for code, category in enumerate(declared_in(column))}


def comparisons_from(given: Any) -> tuple[tuple[str, str], ...]:
    def text(label: Any) -> str:
        return cell_label(list(map(label_of, label))) if isinstance(label, list | tuple) else label_of(label)

    pairs = tuple(dict.fromkeys((text(first), text(second)) for first, second in as_label_pairs(given)))
    check_comparisons(pairs)
    return pairs
