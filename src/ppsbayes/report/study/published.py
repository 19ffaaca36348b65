"""A study beside the paper: its four tables, and the figures that do not reproduce."""

from collections.abc import Sequence
from typing import Any

from ppsbayes.report.formatting import MISSING, fixed
from ppsbayes.report.table import Cell, Table, cells
from ppsbayes.study import published
from ppsbayes.study.gather import Study

Figure = dict[str, Any]  # a row of tables.csv

KEY = "Each of our figures is followed by the published one in brackets. Bold: over three standard errors apart."
_NAMES = {
    "paper": "NIG",
    "ignorable": "IG",
    "ht": "HT",
    "superpopulation_mean": "E(Y)",
    "mean": "Ȳ",
    "relative_bias": "relative bias",
    "width": "width",
    "coverage": "CP",
    "adjusted_coverage": "adjusted CP",
    "mu": "μ",
    "sigma": "σ",
    "beta0": "β0",
    "beta1": "β1",
    "sigma_e": "σe",
}
_BOTH = ("superpopulation_mean", "mean")
_INTERVAL = ("width", "coverage", "adjusted_coverage")
_BIAS = [(method, quantity, "relative_bias") for method in ("ignorable", "paper") for quantity in _BOTH]
_AGAINST_IG = [(m, q, s) for m in ("ignorable", "paper") for q in _BOTH for s in _INTERVAL]
_AGAINST_HT = [
    (m, "mean", s) for statistics in (["relative_bias"], _INTERVAL) for m in ("ht", "paper") for s in statistics
]
# The title, the parameters that vary, and the columns. A column that has no figures is left out.
_LAYOUTS = {
    1: ("Relative bias of IG and NIG; (β0, β1, σe) = (0, 1, 1)", ("mu", "sigma"), _BIAS),
    2: ("Width and coverage (CP) of 95% intervals; (β0, β1, σe) = (0, 1, 1)", ("mu", "sigma"), _AGAINST_IG),
    3: ("HT and NIG for Ȳ; (β0, β1, σe) = (0, 1, 1)", ("mu", "sigma"), _AGAINST_HT),
    4: ("HT and NIG for Ȳ; (μ, σ, β1) = (0.5, 0.7, 1)", ("beta0", "sigma_e"), _AGAINST_HT),
}


def agrees(figure: Figure) -> bool:
    """False, too, for a figure that a failed fit left empty."""
    return bool(abs(figure["z"]) <= 3)


def headline(study: Study) -> str:
    if not (figures := study.compared()):
        return "None of these scenarios is one of the paper's, so there are no published figures to compare with."
    methods = " and ".join(_NAMES[m] for m in ("paper", "ht") if any(figure["method"] == m for figure in figures))
    count = sum(map(agrees, figures))
    return (
        f"{count} of the {len(figures)} published {methods} figures ({count / len(figures):.1%}) "
        "are within three standard errors of ours."
    )


def misses(study: Study, methods: Sequence[str], name: str) -> Table:
    figures = study.compared(methods)
    rows = [
        cells(
            str(figure["table"]),
            ", ".join(f"{figure[parameter]:g}" for parameter in published.PARAMETERS),
            *(_NAMES[figure[key]] for key in ("method", "quantity", "statistic")),
            *(fixed(figure[key], 4) for key in ("value", "mc_se", "published")),
            fixed(figure["z"], 1),
        )
        for figure in figures
        if not agrees(figure)
    ]
    columns = ["Table", "μ, σ, β0, β1, σe", "Method", "Quantity", "Statistic", "Ours", "Its error", "Published", "z"]
    return Table(f"{name} figures not within three standard errors: {len(rows)} of {len(figures)}", columns, rows, 5)


def paper_tables(study: Study) -> list[Table]:
    """Those of the four that the study has any row of."""
    numbers = [number for number in _LAYOUTS if any(figure["table"] == number for figure in study.rows)]
    return [_paper_table(number, [f for f in study.rows if f["table"] == number]) for number in numbers]


def _paper_table(number: int, figures: list[Figure]) -> Table:
    title, varied, layout = _LAYOUTS[number]
    by_setting: dict[tuple[float, ...], dict[tuple[str, str, str], Figure]] = {}
    for figure in figures:
        setting = tuple(figure[name] for name in (*varied, "corr"))
        by_setting.setdefault(setting, {})[figure["method"], figure["quantity"], figure["statistic"]] = figure
    keys = [key for key in layout if any(key in found for found in by_setting.values())]
    rows = [
        [*cells(*(f"{value:g}" for value in setting)), *(_beside_published(found.get(key)) for key in keys)]
        for setting, found in by_setting.items()
    ]
    columns = [*(_NAMES[name] for name in varied), "corr(Y, ν)", *(_heading(number, *key) for key in keys)]
    return Table(f"Table {number}. {title}", columns, rows, labels=3)


def _heading(number: int, method: str, quantity: str, statistic: str) -> str:
    if number <= 2:
        return "|".join(_NAMES[part] for part in (method, quantity, statistic)[: number + 1])
    if statistic == "relative_bias":
        return f"Relative bias|{_NAMES[method]}"
    return f"{_NAMES[method]} interval|{_NAMES[statistic]}"


def _beside_published(figure: Figure | None) -> Cell:
    if figure is None:
        return Cell(MISSING)
    decimals = 3 if "coverage" in figure["statistic"] else 4
    return Cell(fixed(figure["value"], decimals), fixed(figure["published"], decimals), abs(figure["z"]) > 3)
