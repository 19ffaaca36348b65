"""Writing a fit's table and page."""

from pathlib import Path

from ppsbayes.stages.results import Results
from ppsbayes.store.atomic import write_text
from ppsbayes.store.spreadsheet import write_csv


def write_results(results: Results, out: Path, report: bool = True) -> None:
    write_csv(out / "summary.csv", results.records())
    if report:
        from ppsbayes.report.fit.page import render_page

        write_text(out / "report.html", render_page(results))
