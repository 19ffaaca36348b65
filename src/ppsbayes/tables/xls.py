"""Excel 97-2003 workbooks (.xls), through xlrd."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import xlrd

from ppsbayes.tables.cells import Cell, Row, Table, to_cell
from ppsbayes.tables.options import ReadOptions
from ppsbayes.tables.workbooks import error_cell, read_workbook


def read_xls(path: Path, wanted: Sequence[str], options: ReadOptions) -> Table:
    with xlrd.open_workbook(
        str(path), logfile=io.StringIO(), on_demand=True, ragged_rows=True, encoding_override=options.encoding
    ) as book:
        sheets = {title: partial(_rows, book, title) for title in book.sheet_names()}
        return read_workbook(path.name, sheets, wanted, options)


def _rows(book: xlrd.Book, title: str) -> Iterator[Row]:
    for number, cells in enumerate(book.sheet_by_name(title).get_rows(), start=1):
        yield Row(number, [_convert(cell, book.datemode) for cell in cells])


def _convert(cell: xlrd.sheet.Cell, datemode: int) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return to_cell(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return to_cell(xlrd.xldate_as_datetime(cell.value, datemode))
        except OverflowError:
            return error_cell("#VALUE!")
    return to_cell(cell.value)
