"""How the methods did: in each scenario, and over all of them."""

import math

import numpy as np

from ppsbayes.methods import COMPARATORS, METHODS
from ppsbayes.report.formatting import counted, fixed, level_name, number
from ppsbayes.report.table import Cell, Table, cells
from ppsbayes.study.gather import Study

QUANTITIES = ("mean", "median")
_STATISTICS = {
    "relative_bias": "Relative bias",
    "coverage": "Coverage",
    "width": "Width",
    "rmse": "RMSE",
    "interval_score": "Interval score",
}
_Place = tuple[str, int, int]  # a scenario's name, N and n
_Scores = dict[str, tuple[float, float]]  # each statistic's value and error


def _by_method(study: Study, quantity: str) -> dict[str, dict[_Place, _Scores]]:
    """The methods that estimate this quantity, the most recommended first."""
    found: dict[str, dict[_Place, _Scores]] = {method: {} for method in METHODS + COMPARATORS}
    for row in study.rows:
        if row["quantity"] == quantity:
            place = (row["scenario"], row["population_size"], row["sample_size"])
            found[row["method"]].setdefault(place, {})[row["statistic"]] = (row["value"], row["mc_se"])
    return {method: places for method, places in found.items() if places}


def design(study: Study) -> str:
    level = level_name(study.scenarios[0].settings.level)
    return f"{counted(len(study.scenarios), 'scenario')}, {study.replicates:,} replicates of each, {level} intervals"


def redraws(study: Study) -> str:
    text = f"{counted(study.redraws, 'Poisson sample')} had too few units to fit and had to be drawn again."
    return text if study.redraws else ""


def every_scenario(study: Study, quantity: str) -> Table:
    methods, rows = _by_method(study, quantity), []
    for place in dict.fromkeys((s.name, s.population_size, s.sample_size) for s in study.scenarios):
        label = "{}; N={:,}, n={:,}".format(*place)
        for method, scores in ((method, places[place]) for method, places in methods.items() if place in places):
            rows.append([*cells(label, method), *(_with_error(name, *scores[name]) for name in _STATISTICS)])
            label = ""
    return Table(f"The population's {quantity}", ["Scenario", "Method", *_STATISTICS.values()], rows, labels=2)


def _with_error(statistic: str, value: float, error: float) -> Cell:
    if math.isnan(value):
        return Cell(number(value))
    if statistic in ("relative_bias", "coverage"):
        return Cell(fixed(value, 3), fixed(error, 3))
    return Cell(number(value), number(error, 2))


def overall(study: Study) -> Table:
    """A scenario with an empty figure leaves the overall one empty, rather than dropping out of it."""
    rows = []
    for quantity in QUANTITIES:
        methods = _by_method(study, quantity)
        for method, places in methods.items():
            coverage = np.array([scores["coverage"][0] for scores in places.values()])
            ratios = (_relative(places, methods.get("ht", {}), name) for name in ("rmse", "interval_score"))
            figures = (fixed(coverage.mean(), 3), fixed(coverage.min(), 3), *map(number, ratios))
            rows.append(cells(quantity, method, *figures))
    columns = ["Quantity", "Method", "Coverage|mean", "Coverage|worst", "Relative to HT|RMSE"]
    note = "Ratios to HT are geometric means over the scenarios; below 1 is better than HT."
    return Table("The methods over all scenarios", [*columns, "Relative to HT|interval score"], rows, 2, note)


def _relative(own: dict[_Place, _Scores], ht: dict[_Place, _Scores], statistic: str) -> float:
    pairs = np.array([(own[p][statistic][0], ht[p][statistic][0] if p in ht else math.nan) for p in own])
    with np.errstate(all="ignore"):  # an exact estimator has an error of 0
        return float(np.exp(np.mean(np.log(pairs[:, 0] / pairs[:, 1]))))
