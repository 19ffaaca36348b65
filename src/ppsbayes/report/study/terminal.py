"""A study's results as text."""

from pathlib import Path

from ppsbayes.report.formatting import printable
from ppsbayes.report.plain_text import columns, paragraph, write
from ppsbayes.report.study import published, scores
from ppsbayes.study.gather import Study

_FILES = ("study.html", "tables.csv", "tables.md", "figure-1.png", "figure-2.png", "figure-3.png")


def show_study(study: Study, out: Path) -> None:
    table = scores.overall(study)
    rows = [["", "mean", "worst", "RMSE", "interval score"], ["", "coverage", "coverage", "/ HT's", "/ HT's"]]
    for quantity in scores.QUANTITIES:
        own = [[f"  {method}", *map(str, figures)] for name, method, *figures in table.rows if name.text == quantity]
        rows += [[f"The population's {quantity}"], *own]
    blocks = [
        paragraph(f"{scores.design(study)}. {published.headline(study)} {scores.redraws(study)}"),
        columns(rows) + paragraph(table.note),
        ["Written:", *(f"  {printable(str(out / name))}" for name in _FILES)],
    ]
    write("\n\n".join("\n".join(block) for block in blocks))
