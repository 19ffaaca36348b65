"""A role that is marked in `flags.py` is known to the API and the command, and both read it alike."""

import inspect
from typing import Annotated

import pandas as pd
import pytest

import ppsbayes
from ppsbayes.survey.flags import ARGUMENTS, Role
from ppsbayes.survey.from_arrays import survey_from_arrays
from ppsbayes.survey.from_table import SampleColumns, TableOptions, read_survey
from ppsbayes.survey.roles import IDS, LABELS, ROLES


def named_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD}


def test_the_api_and_the_command_take_the_same_description():
    assert named_arguments(ppsbayes.fit) == ARGUMENTS | {"data", "method", "seed"}
    assert set(ROLES) <= ARGUMENTS


def test_a_marked_field_is_a_role_with_no_other_declaration():
    class WithWave(SampleColumns):
        wave: Annotated[str | None, Role.LABEL] = None

    assert WithWave.marked(Role.LABEL) == ("stratum", "domain", "cluster", "wave")
    assert len(set(ROLES)) == len(ROLES)


@pytest.mark.parametrize("role", [*LABELS, *IDS])
def test_labels_arrive_under_their_role_from_arrays_and_from_a_file(role, tmp_path):
    data = pd.DataFrame({"y": [3.0, 5.0, 8.0], "pi": [0.1, 0.2, 0.3], "label": ["a", "b", "c"]})
    data.to_csv(tmp_path / "sample.csv", index=False)
    given = {"y": "y", "pi": "pi", "population_size": "20", role: "label"}
    from_file = read_survey(tmp_path / "sample.csv", SampleColumns.checked(given), TableOptions())
    from_arrays = survey_from_arrays(data=data, **given | {"population_size": 20})
    for survey in (from_file, from_arrays):
        assert list(survey.units.labels_of(role)) == ["a", "b", "c"]


def test_an_unknown_role_is_not_dropped():
    with pytest.raises(TypeError, match="strata is not a role"):
        survey_from_arrays([1.0], pi=[0.5], population_size=2, strata=["a"])
