"""Crossed strata, and designs whose strata are small."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppsbayes.errors import InputError
from ppsbayes.methods.design_based import design_totals
from ppsbayes.study.sampling import draw_units
from ppsbayes.survey.design.probabilities import probabilities_from_sizes
from ppsbayes.survey.design.strata import crossed_label
from ppsbayes.survey.from_arrays import survey_from_arrays
from ppsbayes.survey.from_table import SampleColumns, TableOptions, read_survey

CASES = Path(__file__).parent / "cases"
DATA = pd.DataFrame({"region": list("nnnnssss"), "cls": [1.0, 1.0, 2.0, 2.0] * 2, "y": np.arange(8.0)})
SIZES = {("n", 1): 10, ("n", 2): 11, ("s", 1): 12, ("s", 2): 13}


def survey_of(pi, stratum, sizes, y=None, data=None, missing="refuse"):
    y = np.arange(float(len(pi))) if y is None else y
    return survey_from_arrays(y, data=data, pi=pi, population_size=sizes, stratum=stratum, missing=missing)


def strata_of(*given, **named):
    return survey_of(*given, **named).outcomes_checked()["y"].strata


@pytest.mark.parametrize(
    "stratum",
    [
        ["region", "cls"],
        ("region", "cls"),
        DATA[["region", "cls"]],
        [DATA.region, DATA.cls.to_numpy()],
        list(zip(DATA.region, DATA.cls, strict=True)),
    ],
)
def test_columns_are_crossed(stratum):
    found = [(s.stratum, s.population_size, s.y.tolist()) for s in strata_of([0.1, 0.3] * 4, stratum, SIZES, data=DATA)]
    assert found == [("n / 1", 10, [0, 1]), ("n / 2", 11, [2, 3]), ("s / 1", 12, [4, 5]), ("s / 2", 13, [6, 7])]


def test_a_label_for_each_unit_is_never_taken_for_column_names():
    strata = strata_of([0.1, 0.3] * 4, ["region", "cls"] * 4, {"region": 40, "cls": 13}, data=DATA)
    assert [sample.stratum for sample in strata] == ["cls", "region"]
    assert len(strata_of([0.1, 0.3] * 4, ["region"], {"n": 20, ("s",): 20}, data=DATA)) == 2


def test_no_two_combinations_share_a_label():
    pieces = ["a", "/", " / ", '"', "\\", " "]
    parts = {"".join(some).strip() for count in (1, 2, 3) for some in itertools.product(pieces, repeat=count)} - {""}
    assert len({crossed_label(pair) for pair in itertools.product(parts, repeat=2)}) == len(parts) ** 2
    assert crossed_label(["north", "km/h"]) == "north / km/h"


@pytest.mark.parametrize(
    ("stratum", "message"),
    [
        (["region", "clss"], r'Did you mean "cls"'),
        (DATA[["region"]].assign(cls=[1] * 7 + [None]), r"row 8: the stratum is missing"),
        ([DATA.region, [1, 2]], r"2 values for 8 units"),
        (3, r"stratum must be"),
    ],
)
def test_bad_strata_are_refused(stratum, message):
    with pytest.raises(InputError, match=message):
        strata_of([0.1, 0.3] * 4, stratum, SIZES, data=DATA)


@pytest.mark.parametrize(
    ("file", "stratum", "total"), [("two-per-stratum", "h", 87_382), ("two-stratum-columns", ["region", "cls"], 86_752)]
)
def test_the_stratified_cases(file, stratum, total):
    columns = SampleColumns.checked({"y": "y", "pi": "pi", "stratum": stratum, "population_size": "Nh"})
    outcome = read_survey(CASES / f"{file}.csv", columns, TableOptions()).outcomes_checked()["y"]
    assert round(design_totals(outcome, 0.95)["ht"].estimate) == total
    if file == "two-stratum-columns":
        assert (len(outcome.strata), outcome.population_size) == (4, 400)


@pytest.mark.parametrize("per_stratum", [1, 2, 3, 8])
@pytest.mark.parametrize("digits", [2, 17])
def test_no_sample_of_small_strata_with_tied_sizes_is_refused(per_stratum, digits):
    rng = np.random.default_rng(per_stratum)
    sizes = [rng.choice([1.0, 1, 1, 1, 2, 5, 30], per_stratum + rng.integers(1, 30)) for _ in range(40)]
    pis = [probabilities_from_sizes(size, size.sum(), per_stratum)[0] for size in sizes]
    labels, counts = np.repeat(np.arange(40), per_stratum), {h: size.size for h, size in enumerate(sizes)}
    for _ in range(50):
        pi = [float(f"{p:.{digits}g}") for own in pis for p in own[draw_units(own, "shuffled", rng)]]
        assert sum(sample.observed_y.size for sample in strata_of(pi, labels, counts)) == 40 * per_stratum


def test_rounding_that_leaves_too_much_for_the_last_unit_is_undone():
    """The true π are 0.504, 0.504 and 0.992."""
    survey = survey_of([0.5, 0.5, 0.12, 0.31], list("aabb"), {"a": 3, "b": 9})
    first, second = survey.outcomes_checked()["y"].strata
    assert first.unsampled_total < 1 and first.pi == pytest.approx([0.5, 0.5], abs=0.005)
    assert second.pi.tolist() == [0.12, 0.31] and "raised by less than their rounding" in survey.notes[0]
    with pytest.raises(InputError, match=r"would need probabilities that sum to 1.1"):
        strata_of([0.45, 0.45, 0.12, 0.31], list("aabb"), {"a": 3, "b": 9})


def test_equal_probabilities_that_do_not_fit_n_are_refused_or_noted():
    with pytest.raises(InputError, match=r'stratum "b".*all equal, but not to n/N'):
        strata_of([0.1] * 40, list("ab") * 20, {"a": 200, "b": 400})
    survey = survey_of([0.125] * 4, list("ab") * 2, {"a": 16, "b": 32})
    survey.outcomes_checked()
    assert 'stratum "b": the probabilities are all equal' in survey.notes[0]


def test_the_rule_for_a_lone_unit_is_stated_once():
    survey = survey_of([1.0, 0.2, 0.1, 0.3], list("aabb"), {"a": 6, "b": 9})
    first, _ = survey.outcomes_checked()["y"].strata
    survey.outcomes_checked()
    assert (first.certain_y.tolist(), first.y.tolist(), first.expected_size) == ([0], [1], 1)
    (note,) = survey.notes
    assert 'Stratum "a" has only one' in note and "squared distance" in note


def test_a_stratum_in_which_nobody_answered_is_named():
    with pytest.raises(InputError, match=r'stratum "b": no unit drawn at random answered.*Merge'):
        strata_of([0.1, 0.3] * 2, list("aabb"), {"a": 9, "b": 9}, y=[1, 2, None, None], missing="at-random")


def test_the_kind_is_seen_from_all_strata_together():
    survey = survey_of([0.1, 0.3] * 2, list("aabb"), {"a": 9, "b": 9}, y=[0, 1, -2.5, None], missing="at-random")
    assert survey.outcomes_checked()["y"].kind.name == "signed"


@pytest.mark.parametrize("slip", ["NORTH", "North.", "\uff2eorth"])
def test_a_label_typed_another_way_is_not_a_stratum_of_one(slip):
    with pytest.raises(InputError, match=r'row 3: stratum ".*" looks like "North"'):
        strata_of([0.1, 0.3, 0.2], ["North", "North", slip], [12] * 3)
    assert len(strata_of([0.1, 0.3, 0.2], ["North", "North", slip], [12, 12, 7])) == 2
    assert len(strata_of([0.1, 0.3, 0.2], list("aaA"), [12] * 3)) == 2
