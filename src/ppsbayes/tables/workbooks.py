"""What both kinds of Excel workbook share: the choice of sheet, and error cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from ppsbayes.errors import InputError
from ppsbayes.tables.cells import Cell, NonNumber, Row, Table, quote
from ppsbayes.tables.grid import read_grid, rows_in_range
from ppsbayes.tables.header import SEARCHED_ROWS
from ppsbayes.tables.names import count_matches, fold, list_names, suggest
from ppsbayes.tables.options import ReadOptions

Sheets = Mapping[str, Callable[[], Iterator[Row]]]


def read_workbook(source: str, sheets: Sheets, wanted: Sequence[str], options: ReadOptions) -> Table:
    titles = list(sheets)
    title = (
        _search(source, sheets, wanted, options)
        if options.sheet is None
        else named_sheet(source, titles, options.sheet)
    )
    if len(titles) == 1:
        return read_grid(source, sheets[title](), wanted, options)
    hint = f" The sheets are {list_names(titles)}; choose one with --sheet."
    table = read_grid(f"{source}, sheet {quote(title)}", sheets[title](), wanted, options, hint=hint)
    if options.sheet is None:
        table.notes.insert(0, f"Sheet {quote(title)} was read, as the only one with the columns asked for.")
    return table


def named_sheet(source: str, titles: list[str], stated: str, what: str = "sheets") -> str:
    for title in titles:
        if fold(title) == fold(stated):
            return title
    if stated.isdecimal() and 1 <= int(stated) <= len(titles):
        return titles[int(stated) - 1]
    raise InputError(
        f'{source}: there is no --sheet "{stated}".{suggest(stated, titles)} The {what} are {list_names(titles)}.'
    )


def _search(source: str, sheets: Sheets, wanted: Sequence[str], options: ReadOptions) -> str:
    matches = {
        title: max(
            (count_matches(row, wanted) for row in islice(rows_in_range(rows(), options), SEARCHED_ROWS)), default=-1
        )
        for title, rows in sheets.items()
    }
    complete = [title for title, count in matches.items() if count == len(wanted)]
    if len(complete) > 1:
        raise InputError(
            f"{source}: the sheets {list_names(complete)} all have these columns. Choose one with --sheet."
        )
    return max(matches, key=matches.__getitem__)


def error_cell(code: str) -> Cell:
    """Excel marks a missing value with #N/A, and SPSS exports one as #NULL!. Other errors are mistakes."""
    return code if code in ("#N/A", "#NULL!") else NonNumber(f"the cell holds the Excel error {code}.")
