"""The unsampled units' sizes, strata and domains: a frame's, or else smoothed copies of the sampled rows'."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.calibration_kernel import calibrate
from ppsbayes.methods.default.copies import Copies, unsampled_by_domain
from ppsbayes.methods.default.sampled import RandomWeights, Sampled
from ppsbayes.methods.default.shrinkage import TINY, GroupMoments
from ppsbayes.methods.default.smoothing import Smoothing
from ppsbayes.numerics.arrays import Floats, Integers, ratio
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.outcome import Outcome


class Sizes(NamedTuple):
    """(draws, copies), or (1, copies) if the same in every draw."""

    pi: Floats
    counts: Floats


class FrameSizes:
    """Every unit is a row of its own."""

    misplaced = 0.0

    def __init__(self, outcome: Outcome, sampled: Sampled) -> None:
        frame = outcome.frame
        assert frame is not None
        counts = [sample.unsampled_count for sample in outcome.open_strata]
        domains = np.zeros(frame.pi.size, np.int64) if frame.domains is None else frame.domains.astype(np.int64)
        self.strata = Partition(np.repeat(np.arange(len(counts)), counts), len(counts))
        self.domains = Partition(domains, sampled.domains.groups)
        self.pi = frame.pi
        self.domain_sizes = np.empty(0)  # none is left to meet

    def draw(self, weights: RandomWeights, rng: Generator) -> Sizes:
        return Sizes(self.pi[None], np.ones((1, self.pi.size)))


class CopiedSizes:
    """Each sampled row has a few copies, which share out the units that it stands for."""

    def __init__(self, outcome: Outcome, sampled: Sampled) -> None:
        strata = outcome.open_strata
        self._sampled = sampled
        self._units = np.array([sample.unsampled_count for sample in strata], dtype=float)
        self._pi_sums = np.array([sample.unsampled_total for sample in strata])
        mean_pi = np.array([sample.expected_size / sample.modelled_count for sample in strata])
        self._mean_pi = mean_pi[sampled.strata.labels]
        self._relative = np.log(sampled.pi / self._mean_pi)
        self._mass = sampled.odds * sampled.pi
        self._moments = GroupMoments(self._relative, self._mass, sampled.cells)
        spread = np.sqrt(np.cov(self._relative, aweights=self._mass, ddof=0)) + constants.PROPORTION_ROUNDING
        self._class_edges = np.average(self._relative, weights=self._mass) + spread * np.array(constants.SIZE_CLASSES)
        self._copies = Copies.of(outcome, sampled)
        self.strata = self._copies.strata
        self.domains = self._copies.domains
        self.pi = sampled.pi[self._copies.rows]  # before smoothing
        self.domain_sizes = unsampled_by_domain(outcome)

    @property
    def misplaced(self) -> float:
        """The share of units that raking leaves in the wrong domain, where the sample lacks cells that are needed."""
        if not self.domain_sizes.size:
            return 0.0
        counts = self._copies.shares * self._sampled.odds[self._copies.rows]
        for _ in range(constants.MOST_RAKES):
            for groups, targets in (self.domains, self.domain_sizes), (self.strata, self._units):
                counts = counts * ratio(targets, groups.sums(counts))[groups.labels]
        return float(np.maximum(self.domain_sizes - self.domains.sums(counts), 0.0).sum() / self._units.sum())

    def draw(self, weights: RandomWeights, rng: Generator) -> Sizes:
        """The sample's log sizes are smoothed by a normal kernel. Dividing by π shifts it, and gives its weight."""
        sampled, copies, count = self._sampled, self._copies, len(weights.factors)
        cells = sampled.cells.labels
        smoothing = Smoothing.draw(constants.SIZE_SMOOTHING, sampled.y.size, count, rng)
        means = self._moments.means(weights.factors)
        variances = smoothing.noise * self._moments.variances(means, weights.factors)[:, cells]
        centres = means[:, cells] + smoothing.kept * (self._relative - means[:, cells])
        stands_for = weights.factors * self._mass * np.exp(variances / 2 - centres)

        sources = self._sources(count, rng)
        flat = sources + sampled.y.size * np.arange(count)[:, None]
        relative = (centres - variances).take(flat) + np.sqrt(variances).take(flat) * rng.standard_normal(flat.shape)
        # A stratum of small units has more room for sizes to spread below π = 1.
        headroom = np.log1p(1.0 / self._mean_pi)
        relative *= headroom[copies.rows] / headroom[sources]
        mean_pi = self._mean_pi[copies.rows]
        pi = np.minimum(mean_pi * np.exp(relative), max(sampled.pi.max(), 1.0))
        counts = stands_for.take(flat) * (copies.shares / mean_pi) + TINY

        known = self._units, self._pi_sums, self.domain_sizes
        starts = rng.random((count, self.strata.groups))
        steps = constants.TILTS, constants.MOST_RAKES
        classes = np.searchsorted(self._class_edges, relative)
        calibrate(counts, pi, classes, self.strata.labels, self.domains.labels, *known, starts, *steps)
        return Sizes(pi, counts)

    def _sources(self, count: int, rng: Generator) -> Integers:
        """The row whose size each copy takes. A small stratum takes most from the same domain in other strata."""
        sampled, rows = self._sampled, self._copies.rows
        if sampled.strata.groups == 1:
            return rows[None]
        borrowed = constants.SMALL_STRATUM / (constants.SMALL_STRATUM + sampled.strata.sizes[self.strata.labels])
        runs = self._copies.runs
        within_run = np.arange(rows.size) - np.repeat(runs.cumsum() - runs, runs)
        systematic = (np.repeat(rng.random((count, runs.size)), runs, axis=1) + within_run) / np.repeat(runs, runs)
        rank = systematic / borrowed
        pool_sizes = sampled.domains.sizes.astype(np.int64)
        pool_starts = pool_sizes.cumsum() - pool_sizes
        pools = sampled.domains.labels[rows]
        places = pool_starts[pools] + (rank * pool_sizes[pools]).astype(np.int64)
        by_size = np.lexsort((self._relative, sampled.domains.labels))
        return np.where(rank < 1, by_size.take(places, mode="clip"), rows)
