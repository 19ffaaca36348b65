"""CSV files for people to open."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ppsbayes.store.atomic import write_text


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value


def write_csv(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    names = list(records[0])
    write_rows(path, names, ([record.get(name, "") for name in names] for record in records))


def write_rows(path: Path, names: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow(names)
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    write_text(path, content if content.isascii() else f"\ufeff{content}")  # Excel needs the mark to see UTF-8
