"""Delimited text as people save it."""

import subprocess
import sys

import numpy as np
import pytest

from ppsbayes.errors import InputError
from ppsbayes.tables import ReadOptions, limits, read_columns

CLEAN = "name,y,pi\nÅre,1200,0.125\nBo,35.5,0.5\nCid,7,0.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
UNITS = "name,y,pi\nA,10,0.1\nB,25,0.2\nC,30,0.15\nD,45,0.05\nE,50,0.3\n"
BARE = "y,pi\n10,0.1\n25,0.2\n30,0.15\n45,0.05\n50,0.3\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, numeric=("y", "pi"), text=(), **options):
        path = tmp_path / "sample.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_columns(path, numeric, text, ReadOptions(**options))

    return write_and_read


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "point thousands": SEMICOLONS.replace("1200", "1.200"),
    "comma thousands": CLEAN.replace("1200", '"1,200"'),
    "space thousands": SEMICOLONS.replace("1200", "1\u202f200"),
    "apostrophe thousands": CLEAN.replace("1200", "1'200.00"),
    "currency": CLEAN.replace("1200", '"$1,200.00"'),
    "percent": CLEAN.replace("0.125", "12.5%").replace("0.25", "25 %"),
    "protected": CLEAN.replace("1200", '="1200"'),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Sample of y and pi; 2020\nOutcome:,y\n\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\nBo", "\n,,\n\nBo") + "\n , ,\n",
    "stray spaces": CLEAN.replace(",", " , ").replace("Bo", '"Bo"').replace("Cid", "\xa0Cid"),
    "letter case": CLEAN.replace("name,y,pi", "NAME,Y,Pi"),
    "trailing delimiter": CLEAN.replace("5\n", "5,\n"),
    "dropped remarks": CLEAN.replace("pi", "pi,remark").replace("0.5", '0.5,"two\nlines, ""quoted"""'),
    "write.csv": '"","name","y","pi"\n"1","Åre",1200,0.125\n"2","Bo",35.5,0.5\n"3","Cid",7,0.25\n',
    "write.table": '"name" "y" "pi"\n"1" "Åre" 1200 0.125\n"2" "Bo" 35.5 0.5\n"3" "Cid" 7 0.25\n',
    "write.table commas": "name,y,pi\n1,Åre,1200,0.125\n2,Bo,35.5,0.5\n3,Cid,7,0.25\n",
    "aligned": "name     y    pi\n Åre  1200 0.125\n  Bo  35.5   0.5 \n Cid     7  0.25\n",
    "footnotes": CLEAN + "Source: Statistics Sweden, 2020\n* provisional figures,,\n\nDraft\n",
    "totals and footnote": CLEAN + "Total,1242.5,0.875\nMean,414.2,0.292\nNote: rounded,,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    columns = read(FORMS[form], text=["name"])
    assert columns.numbers["y"].tolist() == [1200, 35.5, 7]
    assert columns.numbers["pi"].tolist() == [0.125, 0.5, 0.25]
    assert columns.labels == {"name": ["Åre", "Bo", "Cid"]}


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("cp1252", "read as cp1252"),
        ("title", "names are in row 4"),
        ("percent", "divided by 100"),
        ("point thousands", '"1.200" was read as 1200'),
        ("write.table", "row name"),
        ("footnotes", 'Row 8 ("Draft") is a footnote'),
        ("totals and footnote", "Row 5 summarises"),
    ],
)
def test_decisions_are_noted(read, form, note):
    assert note in " ".join(read(FORMS[form]).notes)


def test_a_clean_file_needs_no_notes(read):
    columns = read("y,pi\n1.234,0.1\n2.345,0.2\n")
    assert (columns.source, columns.notes, columns.numbers["y"].tolist()) == ("sample.csv", [], [1.234, 2.345])


def test_rows_are_numbered_as_in_the_file(read):
    assert read("sep=,\nTitle\ny,pi\n1,0.1\n\n5,0.2\n").rows.tolist() == [4, 6]


@pytest.mark.parametrize("missing", ["", "NA", ".", ".a", "NULL", "NaN", "#N/A", "n/a"])
def test_missing_values_become_nan(read, missing):
    assert np.isnan(read(f"y,pi\n{missing},0.1\n5,0.2\n").numbers["y"]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("written", "labels"),
    [
        ("01 1 NA", ["01", "1", ""]),
        ("1.0 2.0 .", ["1", "2", ""]),
        ("1.0 1.1 1.10", ["1.0", "1.1", "1.10"]),
        ("EU NA AS", ["EU", "NA", "AS"]),
    ],
)
def test_labels(read, written, labels):
    content = "y,stratum\n" + "".join(f"5,{code}\n" for code in written.split())
    assert read(content, ["y"], ["stratum"]).labels["stratum"] == labels


@pytest.mark.parametrize(
    ("content", "options", "y"),
    [
        ("y;pi\n1.234;1\n", {"decimal": ","}, [1234]),
        ("y;pi\n1.234;1\n", {"decimal": "."}, [1.234]),
        ("y;other\n1.234;0,5\n", {}, [1234]),
        ("y\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("Title\ny\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("y\n1.234\n", {}, [1.234]),
        ('y,pi\n"12,34,567",1\n\u22122e3,1\n', {}, [1234567, -2000]),
        ("y~pi\n4~1\n", {"delimiter": "~"}, [4]),
        ("y\tpi\n4\t1\n", {"delimiter": "tab"}, [4]),
        ("y,Y\n4,5\n", {}, [4]),
        ("y,a,a\n4,5,6\n", {}, [4]),
        ("y,pi\n1,1\n\ny,pi\n2,1\nend\n", {"header_row": 4, "last_row": 5}, [2]),
    ],
)
def test_options_and_evidence_settle_doubt(read, content, options, y):
    assert read(content, ["y"], **options).numbers["y"].tolist() == y


def test_empty_rows_in_a_single_column_are_noted(read):
    assert "Empty rows among the values (1)" in read("y\n1\n\n5\n", ["y"]).notes[0]


def test_spaces_inside_labels_are_made_alike(read):
    assert read("y,name\n1,A\xa0B\n5,A  B\n", ["y"], ["name"]).labels["name"] == ["A B", "A B"]


def test_a_stated_code_page_is_used(read):
    columns = read("y,name\n1,Łódź\n".encode("cp1250"), ["y"], ["name"], encoding="cp1250")
    assert columns.labels["name"] == ["Łódź"]


@pytest.mark.parametrize(
    "content",
    [
        UNITS + "Total,160,0.8\n",
        UNITS + "Summe:,160\n",
        UNITS + "Grand total,160,0.16\n",
        UNITS + ",160,0.8\n",
        UNITS + "\n,160,\n",
        BARE + "160,0.8\n",
        BARE + "Total,0.8\n",
    ],
)
def test_totals_are_set_aside(read, content):
    columns = read(content)
    assert columns.numbers["y"].tolist() == [10, 25, 30, 45, 50]
    assert "summarises" in columns.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        UNITS + "F,160,0.4\n",
        UNITS + "Total Energies,70,0.4\n",
        UNITS.replace("B,", "Average,") + "Average,32,0.16\n",
        UNITS + "Sumner,70,0.4\n",
        UNITS + "Los Angeles County,,\n",
        UNITS + "#6,70,0.4\n",
        "y,pi\n0,0.1\n1,0.2\n0,0.3\n0,0.1\n1,0.7\n",
        "y,pi\n1,0.1\n2,0.2\n3,0.3\n",
    ],
)
def test_a_real_last_unit_is_kept(read, content):
    assert read(content).rows[-1] == content.count("\n")


@pytest.mark.parametrize("foot", ["Total,70,0.4", "Sweden,160,0.8", ",160,0.4"])
def test_a_doubtful_last_row_is_left_to_the_user(read, foot):
    with pytest.raises(InputError, match=r"row 7: .*--last-row 6 to leave it out, or --last-row 7 to keep it"):
        read(UNITS + foot)
    assert [read(UNITS + foot, last_row=row).rows.size for row in (6, 7)] == [5, 6]


def test_totals_are_found_under_a_long_table(read):
    body = "".join(f"{unit},{unit % 7},0.001\n" for unit in range(1, 701))
    assert read(f"id,y,pi\n{body},2100,0.7\n").rows.size == 700


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("y,pi\n1,abc\n2,1\n", {}, 'sample.csv, row 2, column "pi": "abc" is not a number.'),
        *[(f"y,pi\n{bad},1\n", {}, "is not a number") for bad in ("inf", "1e999", "1_000", "1 2", "-", "1.2.3")],
        ("y;pi\n1.234;1\n", {}, 'Give --decimal "." or --decimal ","'),
        ('y,pi\n"1,234",1\n', {}, "--decimal"),
        ('y,pi\n1.234,1\n2.345,1\n"1,5",1\n', {}, "--decimal"),
        ("y;pi;code\n1.234;1;3.1\n", {}, "--decimal"),
        ("y;pi\n1,5;1\n2.5;1\n", {}, "different decimal marks"),
        ("y;pi\n1,5;1\n", {"decimal": "."}, 'not a number with --decimal "."'),
        ("y,pi\n1,5%\n2,7\n", {}, "no percent sign"),
        ("y,pii,name\n1,1,A\n", {}, 'no column "pi". Did you mean "pii"? The columns are "y", "pii", "name".'),
        ("Title\na,b,c\n1,1,2\n", {}, 'The columns are "a", "b", "c".'),
        ("y,pi,pi\n1,1,1\n", {}, "columns 2 and 3"),
        ("y,pi\n1,0.5\n1,234,0.5\n3,0.5\n", {}, "row 3: it has 3 fields, but the header has 2"),
        ("y,pi\n14,0,09\n13,0,11\n", {}, "row 2: it has 3 fields"),
        ("y,pi,remark\n1,0.5,\n1,234,0.5,\n3,0.5,\n", {}, "row 3: it has 4 fields"),
        ("y,pi,size\n1,0.5,9\n0.5,9\n3,0.5,9\n", {}, "row 3: it has 2 fields"),
        (UNITS + "Fo", {}, "row 7: it has 1 field,"),
        ('y,pi,name\n1,1,"A\n2,1,B\n', {}, "row 2: a quotation mark"),
        ('y,pi,name\n1,1,"\n2,1,"\n', {}, "row 2: a quotation mark"),
        (UNITS + UNITS, {}, "row 7: the column names appear again"),
        (UNITS + "Subtotal,160,0.8\nF,3,0.1\nG,4,0.1\n", {}, 'row 7: "Subtotal" adds up other rows'),
        (UNITS.replace("\nA", "\nTotal,160,0.8\nA"), {}, 'row 2: "Total" adds up other rows'),
        ("1,0.5\n2,0.5\n", {}, "where column names were expected"),
        ("y,pi\n", {}, "no rows of data"),
        ("", {}, "the file is empty"),
        ("\ufeff\n \n", {}, "the file is empty"),
        (b"\x00\x01\x02\x00" * 50, {}, "this is not text"),
        (CLEAN.encode("utf-16")[:-1], {}, "damaged"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "not valid utf-8"),
        ("y,pi\n1,Москва\n".encode("cp1251"), {}, "looks garbled"),
        ("y,pi\n1,Väst\n".encode() + "2,Väst\n".encode("cp1252"), {}, "looks garbled"),
        (BARE + "160,\n", {}, "may be a row of totals"),
        (b"\x1f\x8b\x08", {}, "compressed"),
        ("%PDF-1.4", {}, "PDF"),
        ("<html><table>", {}, "HTML or XML"),
        ('[{"y": 1}]', {}, "JSON"),
        ("**COMPRESSED** ", {}, "CPORT"),
        (b"PK\x03\x04" + bytes(26) + b"mimetypeapplication/vnd.oasis", {}, "OpenDocument"),
        (CLEAN, {"sheet": "1"}, "--sheet does not apply"),
        (CLEAN, {"header_row": 9}, "row 9 is empty"),
        (CLEAN, {"header_row": 0}, "--header-row must be 1 or more"),
        (CLEAN, {"header_row": 2, "last_row": 2}, "must be below"),
        (CLEAN, {"encoding": "klingon"}, "not a known encoding"),
        (CLEAN, {"delimiter": ";;"}, "--delimiter must be one character"),
        (CLEAN, {"decimal": ";"}, "--decimal must be"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError) as refusal:
        read(content, **options)
    assert message in str(refusal.value)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_LINE_CHARACTERS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="the limit"):
        read(CLEAN)


@pytest.mark.parametrize(("name", "message"), [("absent.csv", "no such file"), (".", "is a folder")])
def test_paths_that_are_not_files(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_columns(tmp_path / name, ["y"])


def test_text_is_read_without_heavy_imports(tmp_path):
    (tmp_path / "sample.csv").write_text(UNITS)
    script = (
        "import sys; from ppsbayes.tables import read_columns; read_columns('sample.csv', ['y']);"
        "print({'pandas', 'pyarrow', 'openpyxl', 'xlrd', 'pyreadstat'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "set()"
