"""The steps of calibration. They change `counts`, (draws, copies), in place."""

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import in_place_kernel
from ppsbayes.numerics.scalars import greater, lesser

_LONGEST_STEP = 0.9  # so that no weight reaches 0
_ROUNDING = 1e-12


@in_place_kernel
def add_up(counts: Floats, draws: Integers, groups: np.ndarray, sums: Floats) -> None:
    """Into `sums`, for these draws. `groups` has a line for each draw, or one for them all."""
    for draw in draws:
        labels = groups[draw % len(groups)]
        own = counts[draw]
        label = labels[0]
        of_run = 0.0  # most copies follow one of their group, and a sum in a register is three times as quick
        for copy in range(labels.size):
            if labels[copy] != label:
                sums[draw, label] += of_run
                label = labels[copy]
                of_run = 0.0
            of_run += own[copy]
        sums[draw, label] += of_run


@in_place_kernel
def scale(counts: Floats, draws: Integers, groups: np.ndarray, all_factors: Floats) -> None:
    """By each group's factor, in these draws."""
    for draw in draws:
        labels = groups[draw % len(groups)]
        own = counts[draw]
        factors = all_factors[draw]
        for copy in range(labels.size):
            own[copy] *= factors[labels[copy]]


@in_place_kernel
def tilt(counts: Floats, relative: Floats, smallness: Floats, edges: np.ndarray) -> None:
    """Move weight between small and large copies, from edge to edge: linear calibration to a mean `relative` of 1."""
    for draw in range(len(counts)):
        for stratum in range(edges.size - 1):
            units = 0.0
            small = 0.0
            excess = 0.0
            cross = 0.0
            for copy in range(edges[stratum], edges[stratum + 1]):
                count = counts[draw, copy]
                own_excess = count * (relative[draw, copy] - 1.0)
                units += count
                small += count * smallness[draw, copy]
                excess += own_excess
                cross += own_excess * smallness[draw, copy]
            centre = small / units
            slope = excess * centre - cross
            if slope > _ROUNDING * units:
                step = lesser(greater(excess / slope, -_LONGEST_STEP), _LONGEST_STEP)
                for copy in range(edges[stratum], edges[stratum + 1]):
                    counts[draw, copy] *= 1.0 + step * (smallness[draw, copy] - centre)


@in_place_kernel
def round_systematically(counts: Floats, edges: np.ndarray, factors: Floats, units: Floats, starts: Floats) -> None:
    """From edge to edge: whole numbers that sum to its `units`, as the counts times its factor do."""
    for draw in range(len(counts)):
        for stratum in range(units.size):
            own = counts[draw][edges[stratum] : edges[stratum + 1]]
            factor = factors[draw, stratum]
            start = starts[draw, stratum]
            most = units[stratum]
            reached = 0.0
            given = 0.0
            for copy in range(own.size):
                reached += own[copy] * factor
                due = lesser(np.floor(reached + start), most)
                own[copy] = due - given
                given = due
            own[own.size - 1] += most - given
