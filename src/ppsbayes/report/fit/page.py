"""A fit's results as one self-contained HTML page, and as a fragment for notebooks."""

from dataclasses import dataclass, field
from typing import Any

from ppsbayes.report.chart import METHOD_COLOURS, Chart
from ppsbayes.report.fit import estimate_charts, model_charts, tables, wording
from ppsbayes.report.formatting import printable
from ppsbayes.report.provenance import run_facts, sample_digest
from ppsbayes.report.table import Table
from ppsbayes.report.templating import render
from ppsbayes.stages.results import Results
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import PartPosterior

_MOST_STRATA_DRAWN = 6


@dataclass
class _StratumSection:
    heading: str
    sample: Chart
    checks: Table | None
    sampling: list[Chart] = field(default_factory=list)
    diagnostics: Table | None = None


def render_page(results: Results) -> str:
    outcomes = [_overview(results, outcome) | _details(results, outcome) for outcome in results.outcomes]
    return render(
        "fit.html",
        title=f"Estimates for {', '.join(results.outcomes)}",
        outcomes=outcomes,
        command=printable(results.command),
        facts=_facts(results),
    )


def render_notebook(results: Results) -> str:
    return render("notebook.html", outcomes=[_overview(results, outcome) for outcome in results.outcomes])


def _overview(results: Results, outcome: str) -> dict[str, Any]:
    return {
        "name": outcome,
        "design": wording.design(results, outcome),
        "answer": wording.answer(results, outcome),
        "reliable": results.recommended(outcome).reliable,
        "warnings": wording.warnings_by_method(results, outcome),
        "notes": results.input_notes + wording.notes(results, outcome),
        "quantities": tables.quantities(results, outcome),
        "intervals": estimate_charts.intervals(results, outcome),
    }


def _details(results: Results, outcome: str) -> dict[str, Any]:
    best = results.posterior(outcome, results.recommended(outcome).method)
    return {
        "strata": tables.strata(results, outcome),
        "other_methods": tables.other_methods(results, outcome),
        "posteriors": estimate_charts.posteriors(results, outcome),
        "distribution": estimate_charts.distribution(best, results.level),
        "fits": [_fit(results, outcome, row.method) for row in results.fitted_totals(outcome)],
    }


def _fit(results: Results, outcome: str, method: str) -> dict[str, Any]:
    rows: dict[str, list[Row]] = {}
    for row in results.rows:
        if (row.outcome, row.method) == (outcome, method):
            rows.setdefault(row.stratum, []).append(row)
    strata = results.posterior(outcome, method).parts
    modelled = [(s, rows[s.outcome.strata[0].stratum if len(strata) > 1 else ""]) for s in strata]
    modelled = [(part, own) for part, own in modelled if part.outcome.unsampled_count]
    remarks = [f"Method {method}: {wording.DESCRIPTIONS[method]}."]
    if len(modelled) < len(strata):
        remarks.append("Where every unit was observed, there is no model to check.")
    if len(modelled) > _MOST_STRATA_DRAWN:
        modelled.sort(key=lambda pair: (pair[1][0].reliable, -pair[1][0].sd))  # a stratum's first row is its total
        remarks.append(
            f"Only {_MOST_STRATA_DRAWN} of the {len(modelled):,} modelled strata are drawn: the unreliable first, "
            "then those whose totals are least certain. summary.csv has the diagnostics of all."
        )
    sections = [_stratum(stratum, own, METHOD_COLOURS[method]) for stratum, own in modelled[:_MOST_STRATA_DRAWN]]
    return {"method": method, "remarks": " ".join(remarks), "strata": sections}


def _stratum(stratum: PartPosterior, rows: list[Row], colour: str) -> _StratumSection:
    heading = f'Stratum "{rows[0].stratum}", model' if rows[0].stratum else "Model"
    section = _StratumSection(
        f"{heading} {stratum.model}" + ": unreliable" * (not rows[0].reliable),
        model_charts.size_model(stratum, colour),
        tables.model_checks(stratum.checks) if stratum.checks else None,
    )
    if not stratum.traits.independent:
        section.sampling = [model_charts.trace(stratum), model_charts.weights(stratum, colour)]
        section.diagnostics = tables.diagnostics(rows)
    return section


def _facts(results: Results) -> dict[str, str]:
    return {
        "Methods": ", ".join(dict.fromkeys(posterior.method for posterior in results.posteriors)),
        **run_facts(results.posteriors[0].settings, results.level),
        "Sample (SHA-256)": sample_digest(results.posteriors),
    }
