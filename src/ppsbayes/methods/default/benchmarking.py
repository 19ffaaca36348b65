"""Drawn rows, made to meet the totals of their domains, of their strata and of the whole, in that order."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.benchmark_kernel import relabel, replace, stretch
from ppsbayes.methods.default.support import Support
from ppsbayes.numerics.arrays import Floats
from ppsbayes.populations.rows import WeightedRows

WHOLE = "whole"  # beside the names of the rows' labels, "domains" and "strata"
_SPLITS = 2  # the new rows that `replace` may need for a group


def benchmarked(
    rows: WeightedRows,
    mobility: Floats,
    totals: dict[str, Floats],
    domain_sizes: Floats,
    support: Support,
    rng: Generator,
) -> WeightedRows:
    """`totals` are (draws, groups) by partition, and `domain_sizes` is empty unless they are known."""
    draws, copies = rows.values.shape
    spare = domain_sizes.size + _SPLITS * sum(targets.shape[1] for targets in totals.values())
    rows = WeightedRows.joined([rows, WeightedRows.of(np.full((draws, spare), support.lowest), counts=0.0)])
    np.clip(rows.values, support.floor, support.ceiling, out=rows.values)
    labels = rows._asdict() | {WHOLE: np.zeros_like(rows.strata)}
    if domain_sizes.size:
        relabel(*rows, domain_sizes, copies)
    bounds = support.floor, support.ceiling
    for name, targets in totals.items():
        stretch(rows.values, rows.counts, labels[name], mobility, targets, *bounds, constants.MOST_STRETCHES)
    if support.step:
        rounded = support.step * np.floor(rows.values / support.step + rng.random(rows.values.shape))
        np.clip(rounded, *bounds, out=rows.values)
    used = copies + domain_sizes.size
    extremes = support.lowest, support.highest
    for name, targets in totals.items():
        uniforms = rng.random((draws, 1 + targets.shape[1]))
        replace(*rows, labels[name], targets, *extremes, support.step, support.few_values, uniforms, used)
        used += _SPLITS * targets.shape[1]
    return rows
