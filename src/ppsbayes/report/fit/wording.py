"""The sentences that the terminal and the page share."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppsbayes.report.fit import audit
from ppsbayes.report.fit.view import AuditView, View
from ppsbayes.report.formatting import counted, is_exact, level_name
from ppsbayes.summary.results import Results
from ppsbayes.summary.rows import Row

_DESCRIPTIONS = {
    "auto": "the default method",
    "log": "totals tied to the design, and smoothed copies of the sample",
    "linear": "size linear in y",
    "paper": "size linear in y, by the published algorithm",
    "greg": "design-based regression estimator",
    "ignorable": "lognormal model that ignores selection",
}
_DESIGN_NAMES = {"greg": "GREG", "ht": "Horvitz-Thompson", "hajek": "Hájek"}
_MOST_LINES = 12


@dataclass(frozen=True)
class Warnings:
    """All that speaks against one method."""

    heading: str
    reasons: list[str]
    severe: bool  # it is about the answer itself


def answer(view: View) -> str:
    if isinstance(view, AuditView):
        return audit.answer(view)
    best = view.best
    if best.reliable and is_exact(best):
        share = f", or {view.numbers(_mean(view, best))[0]} of all" * view.yes_no
        return f"The {view.subject} is {view.numbers(best)[0]}{share}, with no sampling error."
    if best.reliable:
        return f"The {view.subject} is estimated at {_stated(view, best)}, by method {best.method}."
    opening = (
        f"No fitted method gave a reliable {view.subject}. "
        f"Method {best.method} gives {_stated(view, best)}, but see the warnings."
    )
    if (other := view.results.best_design_based(view.key)) is None:
        return f"{opening} No design-based estimate is sound either."
    name = design_name(view, other.method)
    return f"{opening} The most precise design-based estimate is {name}'s: {_stated(view, other)}."


def design_name(view: View, method: str) -> str:
    return "Hansen-Hurwitz" if method == "ht" and view.with_replacement else _DESIGN_NAMES[method]


def description(view: View, method: str) -> str:
    return f"design-based, {design_name(view, method)}" if method in ("ht", "hajek") else _DESCRIPTIONS[method]


def _mean(view: View, total: Row) -> Row:
    return view.results.select(view.name, method=total.method, quantity="mean")[0]


def _stated(view: View, total: Row) -> str:
    estimate, lower, upper = view.numbers(total)
    interval = f"{level_name(view.results.level)} interval {lower} to {upper}"
    if view.yes_no:
        return "{} ({}), a share of {} ({} to {})".format(estimate, interval, *view.numbers(_mean(view, total)))
    return f"{estimate} ({interval}; {view.spread_name} {view.spread(total)})"


def design(view: View) -> str:
    if not isinstance(view.key, str):
        return f"The total of {view.key[0]} over that of {view.key[1]}. The interval allows for their moving together"
    outcome = view.outcome
    certain = sum(sample.certain_y.size for sample in outcome.strata)
    draws = sum(sample.hits.sum() for sample in outcome.strata if sample.hits is not None)
    noun = "accounts" if outcome.audit else "units"
    noun = f"distinct {noun}" if view.with_replacement else noun
    return (
        f"{outcome.observed_y.size:,} of {outcome.population_size:,} {noun} sampled"
        + f" by {draws:,.0f} draws with replacement" * view.with_replacement
        + f" in {len(outcome.strata):,} strata" * (len(outcome.strata) > 1)
        + f", {certain:,} of them with certainty" * (certain > 0)
    )


def shared_notes(results: Results) -> list[str]:
    """With several outcomes, what is said of the sample or of them all."""
    first, *others = (results.notes(outcome) for outcome in results.outcomes)
    return results.input_notes + [note for note in first if all(note in own for own in others)] if others else []


def own_notes(view: View, shared: Sequence[str]) -> list[str]:
    notes = view.results.notes(view.key) + view.results.input_notes if isinstance(view.key, str) else []
    return abridged([note for note in notes if note not in shared], "note")


def warnings_by_method(view: View) -> list[Warnings]:
    groups = []
    for total in view.results.fitted_totals(view.key):
        heading, reasons = f"Method {total.method} is unreliable", []
        if total.reliable:
            heading = (
                f"Method {total.method} is reliable for the overall {view.label(view.lead)}, but not for everything"
            )
        for doubt in view.results.doubts(total):
            some = total.reliable and len(doubt.quantities) < len(view.quantities)
            reasons.append(f"{doubt}" + f" (Affects: {', '.join(map(view.label, doubt.quantities))}.)" * some)
        if reasons:
            groups.append(Warnings(heading, abridged(reasons, "warning", "; see summary.csv"), not view.best.reliable))
    return groups


def abridged(lines: Sequence[str], noun: str, where: str = "") -> list[str]:
    rest = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], *[f"And {counted(rest, f'more {noun}')}{where}."] * (rest > 0)]
