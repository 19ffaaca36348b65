"""The sentences that the terminal and the page share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ppsbayes.report.formatting import counted, is_exact, level_name, percent, rounded
from ppsbayes.stages.results import Results
from ppsbayes.stages.rows import Row

DESCRIPTIONS = {
    "auto": "linear or log, whichever suits the sample",
    "log": "log y and log size modelled together",
    "linear": "size linear in y",
    "paper": "size linear in y, by the published algorithm",
    "greg": "design-based regression estimator",
    "ht": "design-based, Horvitz-Thompson",
    "hajek": "design-based, Hájek",
    "ignorable": "lognormal model that ignores selection",
}
_MOST_LINES = 12


@dataclass(frozen=True)
class Warnings:
    """All that speaks against one method."""

    heading: str
    reasons: list[str]
    severe: bool  # it is about the answer itself


def answer(results: Results, outcome: str) -> str:
    best = results.recommended(outcome)
    if best.reliable and is_exact(best):
        return f"The total of {outcome} is {rounded(best)[0]}, with no sampling error."
    if best.reliable:
        return f"The total of {outcome} is estimated at {_stated(best, results.level)}, by method {best.method}."
    greg = [row for row in results.select(outcome, method="greg", quantity="total") if math.isfinite(row.sd)]
    return (
        f"No fitted method gave a reliable total of {outcome}. "
        f"Method {best.method} gives {_stated(best, results.level)}, but see the warnings."
        + "".join(f" The design-based GREG estimate is {_stated(row, results.level)}." for row in greg)
    )


def _stated(row: Row, level: float) -> str:
    estimate, lower, upper = rounded(row)
    return f"{estimate} ({level_name(level)} interval {lower} to {upper}; CV {percent(row.cv)})"


def design(results: Results, outcome: str) -> str:
    samples = results.posterior(outcome, results.recommended(outcome).method).outcome.strata
    certain = sum(sample.certain_y.size for sample in samples)
    return (
        f"{sum(sample.y.size for sample in samples) + certain:,} of "
        f"{sum(sample.population_size for sample in samples):,} units sampled"
        + f" in {len(samples):,} strata" * (len(samples) > 1)
        + f", {certain:,} of them with certainty" * (certain > 0)
    )


def quantity_label(name: str) -> str:
    if name.startswith("quantile_"):
        return f"{level_name(float(name.removeprefix('quantile_')))} quantile"
    if name.startswith("share_above_"):
        return f"share above {float(name.removeprefix('share_above_')):,.12g}"
    return {"gini": "Gini coefficient", "superpopulation_mean": "superpopulation mean"}.get(name, name)


def notes(results: Results, outcome: str) -> list[str]:
    return abridged(list(dict.fromkeys(results.notes(outcome))), "note")


def warnings_by_method(results: Results, outcome: str) -> list[Warnings]:
    """A reason that several quantities share is given once."""
    doubted, best, groups = results.doubted(outcome), results.recommended(outcome), []
    for total in results.fitted_totals(outcome):
        quantities: dict[str, dict[str, None]] = {}
        for row in [row for row in doubted if row.method == total.method]:
            for reason in row.reasons:
                placed = f'Stratum "{row.stratum}": {reason}' if row.stratum else reason
                quantities.setdefault(placed, {})[quantity_label(row.quantity)] = None
        if not quantities:
            continue
        if total.reliable:
            heading = f"Method {total.method} is reliable for the overall total, but not for everything"
            reasons = [f"{reason} (Affects: {', '.join(names)}.)" for reason, names in quantities.items()]
        else:
            heading, reasons = f"Method {total.method} is unreliable", list(quantities)
        groups.append(Warnings(heading, abridged(reasons, "warning", "; see summary.csv"), not best.reliable))
    return groups


def abridged(lines: Sequence[str], noun: str, where: str = "") -> list[str]:
    rest = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"And {counted(rest, f'more {noun}')}{where}."] * (rest > 0)]
