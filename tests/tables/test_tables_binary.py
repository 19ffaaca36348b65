"""Workbooks, Parquet and the files of statistical packages."""

import datetime
import re
import struct
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from ppsbayes.errors import InputError
from ppsbayes.tables import ReadOptions, limits, read_columns

SAMPLE = pd.DataFrame({"y": [1200.0, np.nan, 7.5], "pi": [0.1, 0.5, 0.25], "stratum": [1.0, 2.0, np.nan]})
ROWS = [["y", "pi"], [10, 0.1], [25, 0.2], [30, 0.15]]


def write_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def write_xls(path, **sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for position, value in enumerate(row):
                if isinstance(value, datetime.date):
                    sheet.write(number, position, value, xlwt.easyxf(num_format_str="YYYY-MM-DD"))
                elif str(value).startswith("#"):
                    sheet.row(number).set_cell_error(position, value)
                else:
                    sheet.write(number, position, value)
    book.save(path)


def write_sas7bdat(frame, path):
    """No library writes this format, so lay out a 32-bit file of numbers: a header, a metadata page, a data page."""
    size, (count, width) = 2048, frame.shape
    header = bytearray(size)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[37], header[39], header[70] = 1, ord("1"), 20  # little-endian, Unix, UTF-8
    struct.pack_into("<III8x8s", header, 196, size, size, 2, b"9.0401M0")

    def listing(signature, entries):
        body = b"".join(entries)
        return struct.pack("<iH6x", signature, len(body) + 8) + body + bytes(8)

    subheaders = [
        b"\xf7" * 4 + struct.pack("<16xII32xI416x", 8 * width, count, count),
        b"\xf6" * 4 + struct.pack("<I4x", width),
        listing(-3, [name.encode().ljust(8) for name in frame]),
        listing(-1, [struct.pack("<HHH2x", 0, 8 + 8 * index, len(name)) for index, name in enumerate(frame)]),
        listing(-4, [struct.pack("<II2xBx", 8 * index, 8, 1) for index in range(width)]),
        *[struct.pack("<i48x", -1026)] * width,
    ]
    metadata, end = bytearray(size), size
    struct.pack_into("<HHH", metadata, 16, 0, len(subheaders), len(subheaders))
    for index, subheader in enumerate(subheaders):
        end -= len(subheader)
        metadata[end : end + len(subheader)] = subheader
        struct.pack_into("<II", metadata, 24 + 12 * index, end, len(subheader))
    missing = bytes.fromhex("0000000000feffff")
    values = b"".join(missing if np.isnan(value) else struct.pack("<d", value) for value in frame.to_numpy().flat)
    path.write_bytes(header + metadata + (struct.pack("<16xHH4x", 0x100, count) + values).ljust(size, b"\0"))


def as_rows(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


WRITERS = {
    "xlsx": lambda frame, path: write_xlsx(path, data=as_rows(frame)),
    "xls": lambda frame, path: write_xls(path, data=as_rows(frame)),
    "parquet": pd.DataFrame.to_parquet,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "xpt": pyreadstat.write_xport,
    "sas7bdat": write_sas7bdat,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    path = tmp_path / f"sample.{request.param}"
    WRITERS[request.param](SAMPLE, path)
    return path


@pytest.fixture(params=["xlsx", "xls"])
def workbook(request, tmp_path):
    def write(**sheets):
        path = tmp_path / f"sample.{request.param}"
        (write_xlsx if request.param == "xlsx" else write_xls)(path, **sheets)
        return path

    return write


def rewrite_sheet(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, re.sub(pattern, replacement, content) if "worksheets" in name else content)


def test_every_format_gives_the_same_columns(saved):
    columns = read_columns(saved, ["Y", "pi"], ["stratum"])
    np.testing.assert_array_equal(columns.numbers["Y"], SAMPLE["y"])
    np.testing.assert_array_equal(columns.numbers["pi"], SAMPLE["pi"])
    assert (columns.labels, columns.notes) == ({"stratum": ["1", "2", ""]}, [])
    assert columns.rows.tolist() == ([2, 3, 4] if "xls" in saved.suffix else [1, 2, 3])


def test_a_wrong_extension_is_noted(saved):
    columns = read_columns(saved.rename(saved.with_suffix(".csv")), ["pi"])
    assert columns.numbers["pi"].tolist() == [0.1, 0.5, 0.25]
    assert "whatever its name says" in columns.notes[0]


def test_last_row(saved):
    assert read_columns(saved, ["pi"], options=ReadOptions(last_row=2)).rows[-1] == 2


def test_a_wrong_name_lists_the_right_ones(saved):
    with pytest.raises(InputError, match=r'Did you mean "stratum"\? The columns are "y", "pi", "stratum"'):
        read_columns(saved, ["pi"], ["strata"])


def test_a_file_cut_short_is_refused(saved):
    content = saved.read_bytes()
    saved.write_bytes(content[: len(content) // 2 + 1])
    with pytest.raises(InputError, match="damaged"):
        read_columns(saved, ["pi"])


def test_too_many_rows_are_refused(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read_columns(saved, ["pi"])


@pytest.mark.parametrize("extension", ["xlsx", "parquet", "zsav"])
def test_the_unpacked_size_is_limited(tmp_path, monkeypatch, extension):
    path = tmp_path / f"sample.{extension}"
    WRITERS[extension](pd.DataFrame({"y": np.arange(1000.0)}), path)
    monkeypatch.setattr(limits, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="the unpacked"):
        read_columns(path, ["y"])


def test_a_decorated_sheet(workbook):
    rows = [["Sample"], [], *[[None, *row] for row in ROWS], ["Total", 65, 0.45], [], ["Source: a survey"]]
    columns = read_columns(workbook(about=[["Read me"]], data=rows), ["y", "pi"])
    assert (columns.rows.tolist(), columns.numbers["y"].tolist()) == ([4, 5, 6], [10, 25, 30])
    assert columns.source.endswith('sheet "data"')
    assert len(columns.notes) == 4


def test_choosing_a_sheet(workbook):
    path = workbook(first=ROWS, second=ROWS[:2])
    with pytest.raises(InputError, match=r'"first", "second" all have these columns\. Choose one with --sheet'):
        read_columns(path, ["y"])
    with pytest.raises(InputError, match='Did you mean "second"'):
        read_columns(path, ["y"], options=ReadOptions(sheet="secnd"))
    assert [read_columns(path, ["y"], options=ReadOptions(sheet=sheet)).rows.size for sheet in ("First", "2")] == [3, 1]


def test_an_empty_workbook(workbook):
    with pytest.raises(InputError, match="empty"):
        read_columns(workbook(data=[]), ["y"])


@pytest.mark.parametrize(
    ("value", "problem"),
    [("#DIV/0!", "Excel error #DIV/0!"), (True, "TRUE is a truth value"), (datetime.date(2020, 5, 1), "is a date")],
)
def test_cells_that_are_not_numbers(workbook, value, problem):
    with pytest.raises(InputError, match=f'row 2, column "y": .*{problem}'):
        read_columns(workbook(data=[["y"], [value], [3]]), ["y"])


def test_formulas_need_a_stored_result(tmp_path):
    path = tmp_path / "sample.xlsx"
    write_xlsx(path, data=[["y"], ["=2+2"], ["#N/A"], [" 3,5 "]])
    with pytest.raises(InputError, match='row 2, column "y": the formula has no stored result'):
        read_columns(path, ["y"])
    rewrite_sheet(path, rb"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(InputError, match="no stored result"):
        read_columns(path, ["y"])
    rewrite_sheet(path, b"<v>0</v>", b"<v>4</v>")
    assert read_columns(path, ["y"]).numbers["y"].tolist() == pytest.approx([4, np.nan, 3.5], nan_ok=True)


def test_rows_outside_the_declared_range_are_read(tmp_path):
    path = tmp_path / "sample.xlsx"
    write_xlsx(path, data=ROWS)
    rewrite_sheet(path, b"A1:B4", b"A1:B2")
    assert read_columns(path, ["y"]).rows.size == 3


def test_a_zip_archive_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "sample.zip", "w") as archive:
        archive.writestr("sample.csv", "y\n1\n")
    with pytest.raises(InputError, match="zip archive"):
        read_columns(tmp_path / "sample.zip", ["y"])


def test_spss_value_labels_and_user_missing_values(tmp_path):
    frame = pd.DataFrame({"y": [5.0, -99, 7, 8, 9], "stratum": [1.0, 2, 3, 4, 9]})
    labels = {"stratum": {1: "North", 2: "Other", 3: "Other", 9: "Unknown"}, "y": {5: "Few"}}
    path = tmp_path / "sample.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, missing_ranges={"y": [-99], "stratum": [9]})
    columns = read_columns(path, ["y"], ["stratum"])
    np.testing.assert_array_equal(columns.numbers["y"], [5, np.nan, 7, 8, 9])
    assert columns.labels["stratum"] == ["North", "Other (2)", "Other (3)", "4", ""]


def test_stata_extended_missing_values(tmp_path):
    path = tmp_path / "sample.dta"
    pyreadstat.write_dta(pd.DataFrame({"y": [5.0, "a"]}), path, missing_user_values={"y": ["a"]})
    np.testing.assert_array_equal(read_columns(path, ["y"]).numbers["y"], [5, np.nan])


@pytest.mark.parametrize("write", [pd.DataFrame.to_stata, pd.DataFrame.to_parquet])
def test_single_precision_and_categories(tmp_path, write):
    write(pd.DataFrame({"pi": np.float32([0.1, 0.7]), "stratum": pd.Categorical(["Åre", "Bo"])}), tmp_path / "sample")
    columns = read_columns(tmp_path / "sample", ["pi"], ["stratum"])
    assert (columns.numbers["pi"].tolist(), columns.labels["stratum"]) == ([0.1, 0.7], ["Åre", "Bo"])


def test_undecodable_text_names_the_option(tmp_path):
    path = tmp_path / "sample.dta"
    pyreadstat.write_dta(pd.DataFrame({"stratum": ["Xre"]}), path)
    path.write_bytes(path.read_bytes().replace(b"Xre", "Åre".encode("cp1252")))
    with pytest.raises(InputError, match="--encoding"):
        read_columns(path, [], ["stratum"])
    assert read_columns(path, [], ["stratum"], ReadOptions(encoding="cp1252")).labels["stratum"] == ["Åre"]


def test_nested_parquet_values_are_refused(tmp_path):
    pd.DataFrame({"y": [[1, 2]]}).to_parquet(tmp_path / "sample.parquet")
    with pytest.raises(InputError, match="neither a number nor text"):
        read_columns(tmp_path / "sample.parquet", ["y"])


def test_totals_in_a_data_set_are_left_to_the_user(tmp_path):
    pyreadstat.write_sav(pd.DataFrame([*ROWS[1:], [65, 0.45]], columns=ROWS[0]), tmp_path / "sample.sav")
    with pytest.raises(InputError, match="--last-row 3"):
        read_columns(tmp_path / "sample.sav", ["y", "pi"])
