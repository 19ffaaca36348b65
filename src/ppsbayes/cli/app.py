"""The table of subcommands."""

from typing import Annotated, Any

import typer

from ppsbayes import __version__
from ppsbayes.cli import doctor, fitting, stages, study, workflow

# Typer exports only this subclass of the error that its parser raises.
UsageError: Any = typer.BadParameter.__mro__[1]

_PANELS = {
    "Analyse": (fitting.fit, study.study),
    "Workflow": (workflow.init, workflow.run, doctor.doctor),
    "Single stages, as the workflow's rules call them": (
        stages.chain,
        stages.weights,
        stages.resample,
        fitting.summarize,
        study.study_block,
        study.study_gather,
    ),
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ppsbayes {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """The posterior of a finite population's total, mean and quantiles, from a sample drawn pps."""


def build_command() -> Any:
    app = typer.Typer(add_completion=False, callback=_about, context_settings={"help_option_names": ["-h", "--help"]})
    for panel, commands in _PANELS.items():
        for command in commands:
            passed_on = {"allow_extra_args": True, "ignore_unknown_options": True} if command is workflow.run else {}
            app.command(rich_help_panel=panel, context_settings=passed_on)(command)
    return typer.main.get_command(app)
