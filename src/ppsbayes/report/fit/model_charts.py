"""Charts of one stratum's fit: the sample against the model, the traces and the weights."""

from dataclasses import replace

import numpy as np

from ppsbayes.numerics.diagnostics import normalised_weights, weights_effective_size
from ppsbayes.report.axis import Axis
from ppsbayes.report.chart import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Chart, evenly
from ppsbayes.store.records import PartPosterior

_MOST_UNITS = 1000
_MOST_ITERATES = 800
_CHAIN_COLOURS = (BLUE, ORANGE, GREEN, PURPLE)


def size_model(stratum: PartPosterior, colour: str) -> Chart:
    sample = stratum.outcome
    known = np.concatenate([s.certain_y if s.unsampled_count else s.observed_y for s in sample.strata])
    band = {} if np.ptp(sample.pi) <= 1e-9 * sample.pi[0] else stratum.band
    kept = np.argsort(sample.y)[evenly(sample.y.size, _MOST_UNITS)]  # in order, so that the extremes stay
    pi, y = sample.pi[kept], sample.y[kept]
    certain = np.sort(known)[evenly(known.size, _MOST_UNITS // 10)]
    across = Axis.around("inclusion probability π", pi, np.ones(certain.size), band.get("pi", []), log=True)
    up = Axis.around(sample.name, y, certain, band.get("lower", []), band.get("upper", []), log=True)
    floor = up.low  # zeros have no place on a log scale, so they get a strip below it
    if (sample.observed_y == 0).any():
        depth = (up.high / up.low) ** 0.05
        up, floor = replace(up, low=up.low / depth**2), up.low / depth
    drawn, count = y.size + certain.size, sample.observed_y.size
    caption = "About nine in ten of the positive sampled units should lie in the band." * bool(band)
    caption += f" {drawn:,} of the {count:,} units are drawn." * (drawn < count)
    chart = Chart("The sample and the fitted size model" if band else "The sample", across, up, caption)
    if band:
        outline = [*band["pi"], *band["pi"][::-1]], [*band["lower"], *band["upper"][::-1]]
        chart.area(*outline, colour, "90% of predicted units")
    chart.points(pi[y > 0], y[y > 0], INK, "sampled unit")
    chart.points(1.0, certain[certain > 0], GREY, "certain unit, not modelled", "diamond", hollow=True)
    zeros = np.concatenate([pi[y == 0], np.ones(np.sum(certain == 0))])
    chart.points(zeros, floor, ORANGE, "zero, drawn at the foot", "down")
    if band:
        chart.line(band["pi"], band["middle"], colour, "predicted median")
    return chart


def trace(stratum: PartPosterior) -> Chart:
    indices = np.unique(stratum.chain)
    chains = [stratum.iterates["total"][stratum.chain == index] for index in indices[: len(_CHAIN_COLOURS)]]
    kept = [evenly(values.size, _MOST_ITERATES // len(chains)) for values in chains]
    caption = "Before weighting. It should look like noise about a level, with no drift."
    caption += f" The first {len(chains)} of {indices.size} chains are drawn." * (len(chains) < indices.size)
    caption += " Thinned for drawing." * any(rows.size < v.size for rows, v in zip(kept, chains, strict=True))
    x = Axis("iterate, after burn-in", 0, max(values.size for values in chains))
    y = Axis.around("total", *(values[rows] for values, rows in zip(chains, kept, strict=True)))
    chart = Chart("Trace of the total", x, y, caption, height=230)
    for index, (values, rows, colour) in enumerate(zip(chains, kept, _CHAIN_COLOURS, strict=False)):
        chart.line(rows, values[rows], colour, f"chain {index}", thickness=0.8)
    return chart


def weights(stratum: PartPosterior, colour: str) -> Chart:
    ordered = np.sort(normalised_weights(stratum.log_weight))[::-1]
    count = ordered.size
    kept = np.union1d(evenly(count, 50), np.geomspace(1, count, 50).astype(int) - 1)  # it bends most at the start
    caption = (
        f"Their effective size is {weights_effective_size(stratum.log_weight):,.0f} of {count:,} iterates. "
        "The nearer the diagonal, the better."
    )
    x = Axis("share of iterates, heaviest first", -0.01, 1.0, percent=True)
    chart = Chart("Importance weights", x, Axis("share of the weight", 0.0, 1.02, percent=True), caption, height=230)
    chart.line(np.append(0, (kept + 1) / count), np.append(0, np.cumsum(ordered)[kept]), colour, "these weights")
    chart.line([0, 1], [0, 1], GREY, "equal weights", "3 3", 1)
    return chart
