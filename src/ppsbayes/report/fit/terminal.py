"""A fit's results as text, 80 columns wide."""

from pathlib import Path

from ppsbayes.report.fit import wording
from ppsbayes.report.formatting import level_name, percent, printable, rounded
from ppsbayes.report.plain_text import columns, paragraph, write
from ppsbayes.stages.results import Results
from ppsbayes.stages.rows import Row

_MOST_STRATA = 20


def as_text(results: Results) -> str:
    blocks = []
    for index, outcome in enumerate(results.outcomes):
        notes = wording.notes(results, outcome) + results.input_notes * (index == 0)
        blocks += [paragraph(wording.answer(results, outcome)), _table(results, outcome), _listed("Notes", notes)]
        blocks += [_listed(f"Warning. {w.heading}", w.reasons) for w in wording.warnings_by_method(results, outcome)]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def show(results: Results, written: Path) -> None:
    write(f"{as_text(results)}\n\nWritten: {printable(str(written))}")


def _table(results: Results, outcome: str) -> list[str]:
    best, quantities = results.recommended(outcome), results.quantities(outcome)
    own = [row for row in results.select(outcome, method=best.method) if row.quantity in quantities]
    others = [row for row in results.select(outcome, quantity="total") if row is not best]
    strata = [
        r for r in results.rows if r.stratum and (r.outcome, r.method, r.quantity) == (outcome, best.method, "total")
    ]
    level = level_name(results.level)
    rows = [["", "estimate", f"{level} lower", f"{level} upper", "CV", ""]]
    rows += [[f"Method {best.method} ({'recommended' if best.reliable else 'unreliable'})"]]
    rows += [_line(wording.quantity_label(row.quantity), row) for row in own]
    rows += [["Total by other methods"], *(_line(row.method, row) for row in others)]
    if strata:
        rows += [[f"Total of each stratum, by {best.method}"], *(_line(r.stratum, r) for r in strata[:_MOST_STRATA])]
    if len(strata) > _MOST_STRATA:
        rows += [[f"  and {len(strata) - _MOST_STRATA:,} more; see summary.csv"]]
    starred = any(row[-1] == "*" for row in rows if len(row) > 1)
    key = "* unreliable (ignorable is shown only for comparison: it ignores selection)"
    return columns(rows) + [key] * starred


def _line(label: str, row: Row) -> list[str]:
    return [f"  {label}", *rounded(row), percent(row.cv), "" if row.reliable else "*"]


def _listed(heading: str, items: list[str]) -> list[str]:
    return paragraph(f"{heading}:") + [line for item in items for line in paragraph(item, "  - ")] if items else []
