"""The tables of a fit's page."""

import math
from collections.abc import Sequence

from ppsbayes.numerics.arrays import Arrays
from ppsbayes.report.fit.wording import DESCRIPTIONS, quantity_label
from ppsbayes.report.formatting import fixed, level_name, number, percent, rounded
from ppsbayes.report.table import Cell, Table, cells
from ppsbayes.stages import reliability
from ppsbayes.stages.results import Results
from ppsbayes.stages.rows import Row


def _estimate_columns(level: float) -> list[str]:
    return ["Estimate", f"{level_name(level)} lower", f"{level_name(level)} upper", "CV", "Reliable"]


def _estimate_cells(row: Row) -> list[Cell]:
    return [*cells(*rounded(row), percent(row.cv)), Cell("yes" if row.reliable else "no", marked=not row.reliable)]


def quantities(results: Results, outcome: str) -> Table:
    best, wanted = results.recommended(outcome), [*results.quantities(outcome), "superpopulation_mean"]
    rows = [
        [Cell(quantity_label(row.quantity)), *_estimate_cells(row)]
        for row in results.select(outcome, method=best.method)
        if row.quantity in wanted
    ]
    note = f"Each estimate is a {best.point_estimate}. The CV is the posterior sd over the estimate."
    return Table(f"Estimates by {best.method}", ["Quantity", *_estimate_columns(results.level)], rows, note=note)


def other_methods(results: Results, outcome: str) -> Table:
    best, wanted = results.recommended(outcome), results.quantities(outcome)
    rows = [
        [*cells(quantity_label(row.quantity), row.method, DESCRIPTIONS[row.method]), *_estimate_cells(row)]
        for row in sorted(
            (row for row in results.select(outcome) if row.quantity in wanted and not math.isnan(row.estimate)),
            key=lambda row: (wanted.index(row.quantity), row.method != best.method),
        )
    ]
    columns = ["Quantity", "Method", "What it is", *_estimate_columns(results.level)]
    return Table("Every quantity by every method", columns, rows, labels=3)


def strata(results: Results, outcome: str) -> Table:
    """It has no rows if the design has no strata."""
    method = results.recommended(outcome).method
    own = {(r.stratum, r.quantity): r for r in results.rows if r.stratum and (r.outcome, r.method) == (outcome, method)}
    rows = []
    for sample in results.posterior(outcome, method).outcome.strata if own else ():
        label = sample.stratum
        sizes = f"{sample.observed_y.size:,}", f"{sample.population_size:,}"
        centres = (rounded(own[label, quantity])[0] for quantity in ("mean", "median"))
        rows.append([*cells(label, own[label, "total"].model, *sizes, *centres), *_estimate_cells(own[label, "total"])])
    totals = [f"Total|{name}" for name in _estimate_columns(results.level)]
    columns = ["Stratum", "Model", "n", "N", "Mean", "Median", *totals]
    return Table(
        f"Strata, by {method}", columns, rows, 2, "summary.csv has every quantity and method for each stratum."
    )


def model_checks(checks: Arrays) -> Table:
    rows = [
        [*cells(str(name), *(fixed(value, 2) for value in values)), Cell(fixed(p, 3), marked=p < 0.01)]
        for name, *values, p in zip(
            *(checks[key] for key in ("statistic", "observed", "lower", "upper", "p_value")), strict=True
        )
    ]
    note = "The sample against samples that the model predicts. p below 0.01 is marked; 0 makes the fit unreliable."
    return Table("Model checks", ["Statistic", "Sample", "2.5%", "97.5%", "p"], rows, note=note)


def diagnostics(rows: Sequence[Row]) -> Table:
    """Of one stratum's rows by one method: the population's quantities, then the model's parameters."""
    body = [
        [
            *cells(quantity_label(row.quantity), *rounded(row), number(row.mc_se, 2)),
            Cell(fixed(row.ess, 0), marked=row.ess < reliability.MIN_EFFECTIVE_SIZE),
            Cell(fixed(row.chain_ess, 0)),
            Cell(fixed(row.r_hat, 3), marked=row.r_hat > reliability.MAX_R_HAT),
        ]
        for row in rows
    ]
    columns = [
        "Quantity or parameter",
        "Estimate",
        "Lower",
        "Upper",
        "Monte Carlo error",
        "ESS",
        "Chain's ESS",
        "R-hat",
    ]
    note = (
        f"The effective sample size (ESS) allows for the weights, and should be at least "
        f"{reliability.MIN_EFFECTIVE_SIZE}. R-hat should be at most {reliability.MAX_R_HAT}."
    )
    if math.isfinite(k := rows[0].pareto_k):
        note += (
            f" The weights' Pareto k is {k:.2f}; above {reliability.MAX_PARETO_K} it counts against unequal weights."
        )
    return Table("Diagnostics", columns, body, note=note)
