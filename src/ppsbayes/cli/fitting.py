"""`fit`, and its four stages as commands of their own."""

import logging
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppsbayes.arguments import as_arguments
from ppsbayes.cli.options import flags
from ppsbayes.errors import InputError
from ppsbayes.settings import STAGE_SETTINGS, Settings
from ppsbayes.survey.from_table import SampleColumns, TableOptions, read_survey

if TYPE_CHECKING:
    from ppsbayes.survey.outcome import Outcome

Given = dict[str, Any]
SampleFile = Annotated[Path, typer.Argument(help="The sample: CSV, TSV, Excel, Parquet, Stata, SAS or SPSS.")]
OutFile = Annotated[Path, typer.Option(help="The HDF5 file to write.")]
OutFolder = Annotated[Path, typer.Option(help="The folder to write in.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
ExpectedRanks = Annotated[int | None, typer.Option(help="Refuse to run on any other number of MPI ranks.")]
_METHOD_HELP = "auto, log, linear or paper."
_log = logging.getLogger("ppsbayes")


def _read(
    file: Path, columns: Given, table: Given, methods: list[str], settings: Settings
) -> "tuple[list[Outcome], list[str]]":
    from ppsbayes.methods.choice import checked_outcomes

    survey = read_survey(file, SampleColumns.checked(columns, "Options"), TableOptions.checked(table, "Options"))
    return list(checked_outcomes(survey, methods, settings).values()), survey.notes


def _part_holding(label: str, outcome: "Outcome", method: str) -> "Outcome":
    from ppsbayes.methods.choice import parts_of

    parts = parts_of(method, outcome)
    by_label = {sample.stratum: part for part in parts for sample in part.strata}
    if not label and len(parts) == 1:
        return parts[0]
    if label not in by_label:
        raise InputError(f"--in-stratum must be one of: {', '.join(map(repr, by_label))}.")
    if len(by_label[label].strata) > 1:
        _log.info("Method %s fits strata together, so this chain is of them all.", method)
    return by_label[label]


def _finish(posteriors: list[Path], level: float, notes: list[str], command: str, out: Path, report: bool) -> None:
    from ppsbayes.report.fit.files import write_results
    from ppsbayes.report.fit.terminal import show
    from ppsbayes.stages.results import Results
    from ppsbayes.store.stage_files import read_posterior

    results = Results.of([read_posterior(path) for path in posteriors], level, notes, command)
    write_results(results, out, report)
    show(results, out / ("report.html" if report else "summary.csv"))


@flags("chosen", Settings, "Settings")
@flags("table", TableOptions, "When the file is ambiguous")
@flags("columns", SampleColumns, "The sample")
def fit(
    context: typer.Context,
    file: SampleFile,
    *,
    out: OutFolder,
    method: Annotated[list[str] | None, typer.Option(help=f"{_METHOD_HELP} May be repeated. Default: auto.")] = None,
    report: Report = True,
    ranks: ExpectedRanks = None,
    columns: Given,
    table: Given,
    chosen: Given,
) -> None:
    """Fit a sample, and write its summary, report and posterior. Under mpirun the work is shared among the ranks."""
    world, methods = context.obj, list(dict.fromkeys(method or ["auto"]))
    world.expect(ranks)
    settings = world.from_root(lambda: Settings.checked(chosen))
    outcomes, notes = world.from_root(lambda: _read(file, columns, table, methods, settings))
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file; give a folder.")
    from ppsbayes.stages.on_disk import fit_to_files

    posteriors = fit_to_files(outcomes, methods, settings, out, world)
    given = as_arguments(columns | table | {"method": methods, "seed": settings.seed} | chosen | {"out": out})
    command = shlex.join(["ppsbayes", "fit", str(file), *given])
    world.from_root(lambda: _finish(posteriors, settings.level, notes, command, out, report))


@flags("chosen", Settings, "Settings", STAGE_SETTINGS["chain"])
@flags("table", TableOptions, "When the file is ambiguous")
@flags("columns", SampleColumns, "The sample")
def chain(
    context: typer.Context,
    file: SampleFile,
    *,
    out: OutFile,
    method: Annotated[str, typer.Option(help=_METHOD_HELP)] = "auto",
    index: Annotated[int, typer.Option(min=0, help="Which of the chains this is, from 0.")] = 0,
    in_stratum: Annotated[str, typer.Option(help="The label of the stratum to fit, for paper and linear.")] = "",
    columns: Given,
    table: Given,
    chosen: Given,
) -> None:
    """Run one chain for one outcome: over all strata for auto and log, and in one for paper and linear."""

    def run() -> None:
        settings = Settings.checked(chosen)
        outcomes = _read(file, columns, table, [method], settings)[0]
        if len(outcomes) > 1:
            raise InputError("A chain takes one --y.")
        part = _part_holding(in_stratum, outcomes[0], method)
        if index >= settings.chains:
            raise InputError(f"--index {index} needs --chains to be at least {index + 1}.")
        from ppsbayes.stages.on_disk import chain_to_file

        chain_to_file(part, method, settings, index, out)

    context.obj.from_root(run)


@flags("chosen", Settings, "Settings", STAGE_SETTINGS["weights"])
def weights(
    context: typer.Context,
    chains: Annotated[list[Path], typer.Argument(help="All chain files of one outcome, method and part.")],
    *,
    out: OutFile,
    ranks: ExpectedRanks = None,
    chosen: Given,
) -> None:
    """Compute C and the weight of every iterate, over the MPI ranks."""
    from ppsbayes.stages.on_disk import weights_to_file

    context.obj.expect(ranks)
    weights_to_file(chains, chosen, out, context.obj)


@flags("chosen", Settings, "Settings", STAGE_SETTINGS["resample"])
def resample(
    context: typer.Context,
    weights: Annotated[list[Path], typer.Argument(help="The weights file of each part.")],
    *,
    out: OutFile,
    ranks: ExpectedRanks = None,
    chosen: Given,
) -> None:
    """Measure the drawn populations, resample without replacement, and combine the parts."""
    from ppsbayes.stages.on_disk import posterior_to_file

    context.obj.expect(ranks)
    posterior_to_file(weights, chosen, out, context.obj)


@flags("chosen", Settings, "Settings", STAGE_SETTINGS["summarize"])
def summarize(
    context: typer.Context,
    posteriors: Annotated[list[Path], typer.Argument(help="Posterior files of one sample.")],
    *,
    out: OutFolder,
    report: Report = True,
    note: Annotated[list[str] | None, typer.Option(help="A sentence to show with the results.")] = None,
    repeat_with: Annotated[str, typer.Option(help="The command that the report gives for repeating the run.")] = "",
    chosen: Given,
) -> None:
    """Write summary.csv and report.html from posterior files."""
    context.obj.from_root(
        lambda: _finish(posteriors, Settings.checked(chosen).level, note or [], repeat_with, out, report)
    )
