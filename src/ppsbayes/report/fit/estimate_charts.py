"""Charts of the answers: every method's interval, the posteriors, and the population's distribution."""

import math

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.diagnostics import normalised_weights
from ppsbayes.report.axis import Axis
from ppsbayes.report.chart import GREY, INK, METHOD_COLOURS, METHOD_DASHES, Chart, evenly
from ppsbayes.report.fit.wording import quantity_label
from ppsbayes.report.formatting import level_name, rounded
from ppsbayes.stages.results import Results
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import DISTRIBUTION, DISTRIBUTION_LEVELS, Posterior

_MOST_DRAWS = 4000
_MOST_POSTERIORS = 9
_DENSITY_POINTS = 100


def intervals(results: Results, outcome: str) -> Chart:
    best = results.recommended(outcome)
    rows = [best, *(row for row in results.select(outcome, quantity="total") if row is not best)]
    texts = ["{} ({} to {})".format(*rounded(row)) for row in rows]
    x, y = _interval_axis(rows, f"total of {outcome}"), Axis("", len(rows) - 0.5, -0.5, ticked=False)
    title = f"The total by every method, with {level_name(results.level)} intervals"
    chart = Chart(title, x, y, width=940, height=50 + 30 * len(rows), left=76, right=24 + 7.3 * max(map(len, texts)))
    chart.line(best.estimate, [y.low, y.high], GREY, dashes="3 3", thickness=1)
    for place, (row, text) in enumerate(zip(rows, texts, strict=True)):
        colour = METHOD_COLOURS.get(row.method, GREY if row.method == "ignorable" else INK)
        if not math.isnan(row.upper - row.lower):
            chart.line([row.lower, row.upper], place, colour, thickness=3 if row is best else 1.8)
        chart.points(row.estimate, place, colour, hollow=not row.reliable)
        for clipped, end, shape in ((row.lower < x.low, x.low, "left"), (row.upper > x.high, x.high, "right")):
            if clipped:
                chart.points(end, place, colour, "clipped: the interval goes beyond the axis", shape)
        chart.beside(place, row.method, on_left=True, strong=row is best)
        chart.beside(place, text, on_left=False, strong=row is best)
    for reliable in sorted({row.reliable for row in rows}, reverse=True):  # off the axis, for the legend alone
        chart.points(math.nan, 0, INK, "estimate" if reliable else "unreliable estimate", hollow=not reliable)
    return chart


def _interval_axis(rows: list[Row], label: str) -> Axis:
    """An interval far wider than the others, as `ignorable`'s can be, may stretch the axis only a little."""
    finite = [row for row in rows if math.isfinite(row.upper - row.lower)]
    usual = float(np.median([row.upper - row.lower for row in finite] or [0.0]))
    ordinary = [row for row in finite if row.method != "ignorable" and row.upper - row.lower <= 5 * usual]
    core = Axis.around(label, [rows[0].estimate], [(row.lower, row.upper) for row in ordinary], margin=0.5)
    ends = [(row.lower, row.estimate, row.upper) for row in rows]
    return Axis.around(label, np.clip(ends, core.low, core.high), margin=0.04)


def _plain_rows(posterior: Posterior) -> Integers:
    """Rows of `overall` that stand, with equal weight, for the draws behind the summary."""
    if posterior.combined:
        return evenly(posterior.picks[0].size, _MOST_DRAWS)
    stratum = posterior.parts[0]
    if stratum.traits.averaged:
        return stratum.resampled[evenly(stratum.resampled.size, _MOST_DRAWS)]
    count = min(stratum.log_weight.size, _MOST_DRAWS)
    return np.searchsorted(np.cumsum(normalised_weights(stratum.log_weight)), (np.arange(count) + 0.5) / count)


def posteriors(results: Results, outcome: str) -> list[Chart]:
    """One chart for each quantity that is not known exactly, with a curve for each method."""
    fits = [results.posterior(outcome, row.method) for row in results.fitted_totals(outcome)]
    rows, charts = [_plain_rows(fit) for fit in fits], []
    for quantity in results.quantities(outcome)[:_MOST_POSTERIORS]:
        draws = {fit.method: fit.overall[quantity][kept] for fit, kept in zip(fits, rows, strict=True)}
        draws = {method: values for method, values in draws.items() if np.ptp(values) > 1e-9 * abs(values[0])}
        if not draws:
            continue
        label = quantity_label(quantity)
        x = Axis.around(label, *(np.quantile(values, [0.005, 0.99]) for values in draws.values()), margin=0.15)
        grid = np.linspace(max(x.low, 0.0), x.high, _DENSITY_POINTS + 1)  # no quantity is ever negative
        curves = {method: _density(values, grid) for method, values in draws.items()}
        y = Axis("density", 0.0, 1.05 * max(float(curve.max()) for curve in curves.values()), ticked=False)
        chart, middles = Chart(label[0].upper() + label[1:], x, y, width=300, height=190), (grid[1:] + grid[:-1]) / 2
        for method, curve in curves.items():
            chart.area([middles[0], *middles, middles[-1]], [0, *curve, 0], METHOD_COLOURS[method])
            chart.line(middles, curve, METHOD_COLOURS[method], method, METHOD_DASHES.get(method, ""))
        charts.append(chart)
    if charts and len(results.quantities(outcome)) > _MOST_POSTERIORS:
        charts[-1].caption = f"Only the first {_MOST_POSTERIORS} quantities are drawn."
    return charts


def _density(values: Floats, edges: Floats) -> Floats:
    """A histogram smoothed with a normal kernel of Silverman's width."""
    spread = float(np.ptp(np.quantile(values, [0.25, 0.75]))) / 1.34
    bins = max(0.9 * spread * values.size**-0.2 / (edges[1] - edges[0]), 1.0)
    steps = np.arange(edges.size - 1)
    kernel = np.exp(-0.5 * ((steps[:, None] - steps) / bins) ** 2)
    return kernel @ np.histogram(values, edges)[0] / (kernel.sum(axis=1) * values.size)


def distribution(posterior: Posterior, level: float) -> Chart:
    draws = posterior.overall[DISTRIBUTION][_plain_rows(posterior)]
    lower, middle, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    observed = np.sort(posterior.outcome.observed_y)
    kept = evenly(observed.size, 200)
    shown = np.concatenate([lower, upper, np.quantile(observed, DISTRIBUTION_LEVELS[[0, -1]])])
    positive = shown[shown > 0]
    log = bool(positive.size and positive.max() > 20 * positive.min())
    x = Axis.around(posterior.outcome.name, shown, log=log)
    caption = "A pps sample favours large units, so the raw sample usually lies to the right of the population."
    caption += " Zeros lie off the left of the log scale." * bool(log and observed[0] == 0)
    y = Axis("share of units at or below", 0.0, 1.0, percent=True)
    chart = Chart(f"The population's distribution, by {posterior.method}", x, y, caption, width=940, height=300)
    colour, levels = METHOD_COLOURS[posterior.method], DISTRIBUTION_LEVELS
    chart.line(middle, levels, colour, "population: posterior median")
    chart.area([*lower, *upper[::-1]], [*levels, *levels[::-1]], colour, f"{level_name(level)} band of each quantile")
    shares = np.repeat(np.append(0, kept + 1) / observed.size, 2)[1:-1]
    chart.line(np.repeat(observed[kept], 2), shares, INK, "raw sample, unweighted", "4 2", 1.2)
    return chart
