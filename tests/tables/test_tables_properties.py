"""Whatever is written, the reader gives it back or refuses: it never misreads."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppsbayes.errors import InputError
from ppsbayes.tables import ReadOptions, read_columns

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
units = st.lists(st.tuples(st.integers(-(10**8), 10**8), st.integers(1, 999)), min_size=1, max_size=12)
styles = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "grouped": st.booleans(),
        "places": st.integers(0, 4),
        "title": st.booleans(),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    }
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "sample.csv"


def save(path, units, style):
    marks = str.maketrans(".,", ",.") if style["decimal"] == "," else {}
    form = f"{',' * style['grouped']}.{style['places']}f"
    y = [whole / 10 ** style["places"] for whole, _ in units]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=style["delimiter"])
    writer.writerows([["Survey of y, 2020"]] * style["title"] + [["name", "y", "pi"]])
    for index, (value, (_, share)) in enumerate(zip(y, units, strict=True)):
        writer.writerow([f"Å {index}", format(value, form).translate(marks), str(share / 1000).translate(marks)])
    path.write_bytes(text.getvalue().encode(style["encoding"]))
    return y


@seeded
@given(units, styles)
def test_any_style_reads_back(path, units, style):
    y = save(path, units, style)
    columns = read_columns(path, ["y", "pi"], ["name"], ReadOptions(last_row=len(y) + 1 + style["title"]))
    assert columns.numbers["y"].tolist() == y
    assert columns.labels["name"] == [f"Å {index}" for index in range(len(y))]


@seeded
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 9)), min_size=2, max_size=8), styles)
def test_a_named_unit_that_equals_the_totals_is_never_dropped(path, units, style):
    y = save(path, [*units, tuple(map(sum, zip(*units, strict=True)))], style)
    try:
        assert read_columns(path, ["y", "pi"]).numbers["y"].tolist() == y
    except InputError as refusal:
        assert "--last-row" in str(refusal)


@seeded
@given(st.lists(st.sampled_from([*'y,;\t \n\n"1205.%-é', "Total", "Note:", "y,pi\n", "sep=", "\x00"]), max_size=40))
def test_any_text_gives_columns_or_one_message(path, pieces):
    path.write_text("".join(["y,pi\n", *pieces]), encoding="utf-8")
    try:
        columns = read_columns(path, ["y"], ["pi"])
    except InputError as refusal:
        assert str(refusal).startswith("sample.csv") and "\n" not in str(refusal)
    else:
        assert columns.rows.size == columns.numbers["y"].size == len(columns.labels["pi"]) > 0
