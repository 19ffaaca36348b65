"""`fit` and `summarize`: the commands that end in results."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppsbayes.arguments import as_arguments
from ppsbayes.cli.options import flags
from ppsbayes.errors import InputError
from ppsbayes.parallel.ranks import Ranks
from ppsbayes.settings import STAGE_SETTINGS, QualityLimits, Settings
from ppsbayes.store.layout import PREDICTIONS, WORKBOOK
from ppsbayes.store.receipts import write_receipt
from ppsbayes.survey.from_table import SampleColumns, TableOptions, read_survey

if TYPE_CHECKING:
    from ppsbayes.store.records import Posterior
    from ppsbayes.summary.results import Results
    from ppsbayes.survey.outcome import Outcome

Given = dict[str, Any]
SampleFile = Annotated[Path, typer.Argument(help="The sample: CSV, TSV, Excel, Parquet, Stata, SAS or SPSS.")]
OutFolder = Annotated[Path, typer.Option(help="The folder to write in.")]
Report = Annotated[bool, typer.Option(help="Write report.html.")]
Excel = Annotated[bool, typer.Option("--excel", help="Write tables.xlsx, with a sheet for each table.")]
ExpectedRanks = Annotated[int | None, typer.Option(help="Refuse to run on any other number of MPI ranks.")]
Receipt = Annotated[Path | None, typer.Option(help="At the end, list here the files that were made.")]
AllLabels = Annotated[
    bool, typer.Option("--all-labels", help="A file of one category stands for those of all its column's labels.")
]
METHOD_HELP = "auto, log, linear or paper."
_LIMITS_PANEL = "Quality marks"
_NOT_LIMITS = [name for name in Settings.model_fields if name not in QualityLimits.model_fields]


def read_outcomes(
    file: Path, columns: Given, table: Given, methods: list[str], settings: Settings
) -> "tuple[list[Outcome], list[str]]":
    from ppsbayes.methods.choice import checked_outcomes

    survey = read_survey(file, SampleColumns.checked(columns, "Options"), TableOptions.checked(table, "Options"))
    return list(checked_outcomes(survey, methods, settings).values()), survey.notes


def acknowledge(files: list[Path], receipt: Path | None, world: Ranks) -> None:
    if receipt:
        world.from_root(lambda: write_receipt(receipt, files))


def files_meant(paths: list[Path], kind: str, all_labels: bool, world: Ranks) -> list[Path]:
    if not all_labels:
        return paths
    from ppsbayes.cli.labels import with_all_labels

    return world.from_root(lambda: with_all_labels(paths, kind))


def _finish(results: "Results", out: Path, report: bool, excel: bool) -> list[Path]:
    """Returns the files that it wrote besides the usual ones."""
    from ppsbayes.methods.sharing import kept
    from ppsbayes.report.fit.files import write_results
    from ppsbayes.report.fit.terminal import show

    with kept():
        write_results(results, out, report, excel=excel)
        show(results, out / ("report.html" if report else "summary.csv"))
    made = []
    if any(posterior.predictions for posterior in results.posteriors):
        made.append(out / PREDICTIONS)
    if excel:
        made.append(out / WORKBOOK)
    return made


@flags("limits", QualityLimits, _LIMITS_PANEL)
@flags("chosen", Settings, "Settings", _NOT_LIMITS)
@flags("table", TableOptions, "When the file is ambiguous")
@flags("columns", SampleColumns, "The sample")
def fit(
    context: typer.Context,
    file: SampleFile,
    *,
    out: OutFolder,
    method: Annotated[list[str] | None, typer.Option(help=f"{METHOD_HELP} May be repeated. Default: auto.")] = None,
    report: Report = True,
    excel: Excel = False,
    ranks: ExpectedRanks = None,
    columns: Given,
    table: Given,
    chosen: Given,
    limits: Given,
) -> None:
    """Fit a sample, and write its summary, report and posterior. Under mpirun the work is shared among the ranks."""
    world = context.obj
    methods = list(dict.fromkeys(method or ["auto"]))
    world.expect(ranks)
    settings = world.from_root(lambda: Settings.checked(chosen | limits))
    outcomes, notes = world.from_root(lambda: read_outcomes(file, columns, table, methods, settings))
    if world.from_root(lambda: out.exists() and not out.is_dir()):
        raise InputError(f"--out {out} is a file; give a folder.")
    from ppsbayes.running.whole_fit import fit_to_files
    from ppsbayes.stages.summarize import summarize_share, with_ratios
    from ppsbayes.summary.shares import Share

    def summarized(posteriors: "list[Posterior]") -> Share:
        return summarize_share(posteriors, settings.level, settings.limits).light()

    shares = fit_to_files(outcomes, methods, settings, out, world, summarized)
    given = columns | table | {"method": methods, "seed": settings.seed} | chosen | limits
    command = shlex.join(["ppsbayes", "fit", str(file), *as_arguments(given | {"excel": excel, "out": out})])

    def finish() -> None:
        whole = Share.joined(shares, {outcome.name: outcome for outcome in outcomes})
        _finish(with_ratios(whole, settings.level, notes, command, settings.limits), out, report, excel)

    world.from_root(finish)


@flags("limits", QualityLimits, _LIMITS_PANEL)
@flags("chosen", Settings, "Settings", [name for name in STAGE_SETTINGS["summarize"] if name in _NOT_LIMITS])
def summarize(
    context: typer.Context,
    posteriors: Annotated[list[Path], typer.Argument(help="Posterior files of one sample.")],
    *,
    out: OutFolder,
    report: Report = True,
    excel: Excel = False,
    all_labels: AllLabels = False,
    note: Annotated[list[str] | None, typer.Option(help="A sentence to show with the results.")] = None,
    repeat_with: Annotated[str, typer.Option(help="The command that the report gives for repeating the run.")] = "",
    receipt: Receipt = None,
    chosen: Given,
    limits: Given,
) -> None:
    """Write summary.csv and report.html from posterior files."""
    from ppsbayes.stages import summarize as stage
    from ppsbayes.store.stage_files import read_posterior
    from ppsbayes.store.visibility import look_afresh

    def finish() -> list[Path]:
        settings = Settings.checked(chosen | limits)
        look_afresh(files)
        read = [read_posterior(path) for path in files]
        results = stage.summarize(read, settings.level, note or [], repeat_with, settings.limits)
        return _finish(results, out, report, excel)

    files = files_meant(posteriors, "posterior", all_labels, context.obj)
    acknowledge(context.obj.from_root(finish), receipt, context.obj)
