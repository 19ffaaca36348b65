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
    free: np.ndarray,
    totals: dict[str, Floats],
    domain_sizes: Floats,
    support: Support,
    rng: Generator,
) -> WeightedRows:
    """`totals` are (draws, groups) by partition, and `domain_sizes` is empty unless they are known."""
    draws, copies = rows.values.shape
    spare = domain_sizes.size + _SPLITS * sum(targets.shape[1] for targets in totals.values())
    rows = WeightedRows.joined([rows, WeightedRows.of(np.full((draws, spare), support.floor), counts=0.0)])
    np.clip(rows.values, support.floor, support.ceiling, out=rows.values)
    labels = rows._asdict() | {WHOLE: np.zeros_like(rows.strata)}
    if domain_sizes.size:
        relabel(*rows, domain_sizes, copies)
    bounds = support.floor, support.ceiling
    free = free & (not support.few_values)  # the few that are would have to leave the scale
    used = copies + domain_sizes.size
    for name, targets in totals.items():
        stretch(rows.values, rows.counts, labels[name], free, targets, *bounds, constants.MOST_STRETCHES)
        if name == WHOLE and support.step:  # nothing is stretched after this
            rounded = support.step * np.floor(rows.values / support.step + rng.random(rows.values.shape))
            np.clip(rounded, *bounds, out=rows.values)
        step = support.step if name == WHOLE else 0.0
        uniforms = rng.random((draws, 1 + targets.shape[1]))
        replace(*rows, labels[name], targets, support.replacements, step, support.few_values, uniforms, used)
        used += _SPLITS * targets.shape[1]
    return rows
