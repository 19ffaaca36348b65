"""The flags that describe a sample reach its record whole, and none is dropped."""

import sys

import pytest
import typer

from ppsbayes.arguments import as_arguments
from ppsbayes.cli.app import build_command
from ppsbayes.cli.options import flags
from ppsbayes.errors import InputError
from ppsbayes.survey.from_table import SampleColumns


def run(command, arguments, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["ppsbayes", *arguments])
    command.main(arguments, "ppsbayes", standalone_mode=False)


def test_a_record_comes_back_from_its_flags(monkeypatch):
    seen, app = [], typer.Typer(callback=lambda: None)

    @app.command()
    @flags("columns", SampleColumns, "The sample")
    def show(*, columns: dict) -> None:
        seen.append(SampleColumns.checked(columns))

    record = SampleColumns.checked(
        {"y": ["a", "b"], "frame": "f.csv", "id": "k", "size": "x", "domain": "d", "covariates": ["p", "q"]}
        | {"ratios": [["a", "b"], ["-c d", "a"]], "missing_codes": [-9, "not known"], "audit": True, "frame_sheet": 2}
    )
    run(typer.main.get_command(app), ["show", *as_arguments(record.model_dump())], monkeypatch)
    assert seen == [record]


def test_every_flag_that_takes_one_value_is_refused_twice(monkeypatch):
    command, tried = build_command(), 0
    for name, subcommand in command.commands.items():
        for option in subcommand.params:
            if option.param_type_name == "option" and option.nargs == 1 and not (option.multiple or option.is_flag):
                flag, tried = option.opts[0], tried + 1
                with pytest.raises(InputError, match=f"{flag} is given 2 times"):
                    run(command, [name, flag, "1", f"{flag}=2"], monkeypatch)
    assert tried > 100
