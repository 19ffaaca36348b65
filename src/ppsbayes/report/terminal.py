"""A fit's results as text."""

import io
import math
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ppsbayes.results import Results


def as_text(results: Results) -> str:
    console = Console(file=(text := io.StringIO()), width=100)
    _print(results, console)
    return text.getvalue()


def show(results: Results, written: Path) -> None:
    console = Console()
    _print(results, console)
    console.print(Text(f"Written: {written}"))


def _print(results: Results, console: Console) -> None:
    for outcome in results.outcomes:
        table = Table("method", "quantity", "estimate", "lower", "upper", "CV", "reliable", box=box.SIMPLE_HEAD)
        for row in results.select(outcome):
            if row.quantity in results.quantities and not math.isnan(row.estimate):
                numbers = (f"{value:.6g}" for value in (row.estimate, row.lower, row.upper))
                table.add_row(row.method, row.quantity, *numbers, f"{row.cv:.1%}", "yes" if row.reliable else "no")
        console.print(Text(outcome), table, *map(Text, results.notes(outcome) + results.warnings(outcome)), sep="\n")
