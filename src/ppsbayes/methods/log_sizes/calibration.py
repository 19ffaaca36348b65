"""Bringing drawn units to their totals, and keeping them to values that the outcome can take."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.calibration_kernel import Support, meet_totals, round_units
from ppsbayes.methods.log_sizes.classes import Classes
from ppsbayes.methods.log_sizes.domain_kernel import from_domains, to_domains
from ppsbayes.methods.unit_sets import UnitSets
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.outcome import Outcome


class Calibration:
    """Each method changes the (draws, units) array y in place. `free` says how readily each unit may move."""

    def __init__(self, outcome: Outcome, classes: Classes) -> None:
        fixed, (lowest, highest) = classes.fixed, outcome.kind.bounds
        if not classes.signs.size:
            self._support = Support(fixed, float(np.diff(fixed).min()), float(fixed[0]), float(fixed[-1]), False)
            return
        if fixed.size and fixed[-1] == outcome.observed_y.max() > 0 and np.ptp(outcome.y):
            highest = float(fixed[-1])  # a heap at the very top is a ceiling
        self._support = Support(np.empty(0), outcome.kind.step, lowest, highest, outcome.kind.name == "share")

    def round_to_nearest(self, y: Floats, free: Floats) -> None:
        """Before any total is met, so that meeting it moves a few units by a step, and blurs no others."""
        support = self._support
        if not support.levels.size and (support.step or support.highest < np.inf):
            round_units(support, np.empty(0, np.uint64), y, free)

    def meet_totals(self, y: Floats, free: Floats, sets: UnitSets, groups: Integers, totals: Floats) -> None:
        """`groups` gives the column of `totals` that each stratum counts towards."""
        groups = np.repeat(groups, np.diff(sets.first_runs))
        meet_totals(self._support, sets.starts[None], sets.copies, groups, np.ascontiguousarray(totals), y, free)

    def meet_domain_totals(self, y: Floats, free: Floats, codes: np.ndarray, totals: Floats) -> None:
        grouped, slots, count = np.empty((2, *y.shape)), np.empty(y.shape, np.uint32), totals.shape[1]
        to_domains(codes, y, free, grouped, slots, starts := np.zeros((len(y), count + 1), np.int64))
        meet_totals(self._support, starts, np.ones(count), np.arange(count), totals, grouped[0], grouped[1])
        from_domains(grouped[0], slots, y)

    def round_at_random(self, y: Floats, rng: Generator) -> None:
        if self._support.step:
            round_units(self._support, rng.integers(2**64, size=len(y), dtype=np.uint64), y, y)
