"""The unsampled units' sizes, strata and domains: a frame's, or else smoothed copies of the sampled rows'."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.calibration import Calibration
from ppsbayes.methods.default.copies import copies_of, unsampled_by_domain
from ppsbayes.methods.default.layout import Layout
from ppsbayes.methods.default.sampled import RandomWeights, Sampled
from ppsbayes.methods.default.shrinkage import TINY, GroupMoments
from ppsbayes.methods.default.smoothing import Smoothing
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.partition import Partition
from ppsbayes.numerics.raking import raked
from ppsbayes.populations.rows import SingleUnits, WeightedRows
from ppsbayes.survey.outcome import Outcome


class Sizes(NamedTuple):
    """(draws, copies)"""

    pi: Floats | None  # None for a frame's, which are not held twice
    log_pi: np.ndarray  # a frame's have one line for all draws
    counts: Floats


class FrameSizes:
    """Every unit is a row of its own, in order of stratum and domain. `places` are the rows' in the frame."""

    misplaced = 0.0
    precision = np.float32  # of the curve's terms, which are read in every draw

    def __init__(self, outcome: Outcome, sampled: Sampled) -> None:
        frame = outcome.frame
        assert frame is not None
        counts = [sample.unsampled_count for sample in outcome.open_strata]
        domains = np.zeros(frame.pi.size, np.int16) if frame.domains is None else frame.domains.astype(np.int16)
        self.places = np.empty(frame.pi.size, np.uint32)
        for start, stop in pairwise(np.cumsum([0, *counts])):
            self.places[start:stop] = start + np.argsort(domains[start:stop], kind="stable")
        self.strata = Partition(np.repeat(np.arange(len(counts), dtype=np.int16), counts), len(counts))
        self.domains = Partition(domains[self.places], sampled.domains.groups)
        self.layout = Layout.of(self.strata, self.domains)
        self.distinct_variates = math.ceil(constants.VARIATES * sampled.y.size**constants.SMOOTHING_RATE)
        self.domain_sizes = np.empty(0)  # none is left to meet
        self._frame = frame
        self.log_pi = np.log(self.pi).astype(self.precision)
        self._population_size = outcome.population_size

    @property
    def pi(self) -> Floats:
        return self._frame.pi[self.places]

    def draw(self, weights: RandomWeights, rng: Generator) -> Sizes:
        return Sizes(None, self.log_pi[None], np.broadcast_to(1.0, (len(weights.factors), self.layout.copies)))

    def rows(self, sizes: Sizes, spare: int) -> WeightedRows:
        """With room for their values, and then for the observed ones. No row is spare, since none is split."""
        draws = len(sizes.counts)
        labels = self.strata.labels, self.domains.labels
        in_each_draw = (np.tile(own, (draws, 1)) if draws > 1 else own[None] for own in labels)
        return SingleUnits(np.empty((draws, self._population_size)), sizes.counts, *in_each_draw)


class CopiedSizes:
    """Each sampled row has a few copies, which share out the units that it stands for."""

    places = None
    precision = np.float64

    def __init__(self, outcome: Outcome, sampled: Sampled) -> None:
        strata = outcome.open_strata
        self._sampled = sampled
        self._units = np.array([sample.unsampled_count for sample in strata], dtype=float)
        pi_sums = np.array([sample.unsampled_total for sample in strata])
        mean_pi = np.array([sample.expected_size / sample.modelled_count for sample in strata])
        self._relative = np.log(sampled.pi / mean_pi[sampled.strata.labels])
        self._mass = sampled.odds * sampled.pi
        self._moments = GroupMoments(self._relative, self._mass, sampled.cells)
        spread = np.sqrt(np.cov(self._relative, aweights=self._mass, ddof=0)) + constants.PROPORTION_ROUNDING
        self._class_edges = np.average(self._relative, weights=self._mass) + spread * np.array(constants.SIZE_CLASSES)
        self._copies = copies = copies_of(outcome, sampled, mean_pi)
        self._mean_pi = mean_pi[copies.strata]
        headroom = np.log1p(1.0 / mean_pi)  # a stratum of small units has more room for sizes to spread below π = 1
        self._spreads = headroom[copies.strata] / headroom[sampled.strata.labels[copies.rows]]
        self.strata = Partition(copies.strata, sampled.strata.groups)
        self.domains = Partition(copies.domains, sampled.domains.groups)
        self.layout = Layout.of(self.strata, self.domains)
        self.distinct_variates = self.layout.copies
        self.pi = sampled.pi[copies.rows]  # before smoothing
        self.domain_sizes = unsampled_by_domain(outcome)
        self._calibration = Calibration(self.strata, self.domains, self._units, pi_sums, self.domain_sizes)

    @property
    def misplaced(self) -> float:
        """The share of units that raking leaves in the wrong domain, where the sample lacks cells that are needed."""
        if not self.domain_sizes.size:
            return 0.0
        counts = self._copies.shares * self._sampled.odds[self._copies.rows]
        counts = raked(counts, [(self.domains, self.domain_sizes), (self.strata, self._units)], constants.MOST_RAKES)
        lacking = np.maximum(self.domain_sizes - self.domains.sums(counts), 0.0)
        return float(lacking.sum() / self._units.sum())

    def draw(self, weights: RandomWeights, rng: Generator) -> Sizes:
        """The sample's log sizes are smoothed by a normal kernel. Dividing by π shifts it, and gives its weight."""
        sampled = self._sampled
        copies = self._copies
        count = len(weights.factors)
        cells = sampled.cells.labels
        smoothing = Smoothing.draw(constants.SIZE_SMOOTHING, sampled.y.size, count, rng)
        means = self._moments.means(weights.factors)
        variances = smoothing.noise * self._moments.variances(means, weights.factors)[:, cells]
        centres = means[:, cells] + smoothing.kept * (self._relative - means[:, cells])
        stands_for = weights.factors * self._mass * np.exp(variances / 2 - centres)

        noise = np.sqrt(variances).take(copies.rows, axis=1) * rng.standard_normal((count, copies.rows.size))
        relative = self._spreads * ((centres - variances).take(copies.rows, axis=1) + noise)
        pi = np.minimum(self._mean_pi * np.exp(relative), max(sampled.pi.max(), 1.0))
        counts = stands_for.take(copies.rows, axis=1) * (copies.shares / self._mean_pi) + TINY

        # Comparing with each of a few edges takes a fifth of the time of a search.
        is_above = relative > self._class_edges[:, None, None]
        classes = np.asarray(is_above.sum(axis=0, dtype=np.int8), np.int64)
        self._calibration.apply(counts, pi, classes, rng.random((count, self.strata.groups)))
        return Sizes(pi, np.log(pi), counts)

    def rows(self, sizes: Sizes, spare: int) -> WeightedRows:
        """With room for their values, and then so many spare ones of the count 0."""
        shape = len(sizes.counts), self.layout.copies + spare
        rows = WeightedRows(np.empty(shape), np.zeros(shape), np.zeros(shape, np.int16), np.zeros(shape, np.int16))
        rows.counts[:, : self.layout.copies] = sizes.counts
        rows.strata[:, : self.layout.copies] = self.strata.labels
        rows.domains[:, : self.layout.copies] = self.domains.labels
        return rows
