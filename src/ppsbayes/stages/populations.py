"""Whole populations, read or drawn again a block at a time, so that memory stays O(N)."""

from collections.abc import Sequence

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.stages.blocks import Block, blocks_of
from ppsbayes.stages.models import Models
from ppsbayes.store.records import Chain


class PartPopulations:
    """The population behind each iterate. Stratum by stratum: the certain units, the other sampled ones, the rest."""

    def __init__(self, chains: Sequence[Chain], models: Models) -> None:
        self.chains, self.outcome = chains, chains[0].part
        self.model = models.built(chains[0].model, self.outcome, chains[0].settings)
        self.blocks = blocks_of(chains, self.model.population_rows)
        self.edges = np.cumsum([0, *(sample.population_size for sample in self.outcome.strata)])  # of the strata
        self._observed = [sample.observed_y for sample in self.outcome.strata]
        self._starts = np.cumsum([0, *map(len, self.blocks)])
        self._latest: tuple[int, Floats] = (-1, np.empty(0))

    def of_block(self, block: Block) -> Floats:
        unsampled = self.model.unsampled(block.draws(), block.stream("populations"))
        populations, taken = np.empty((len(block), self.edges[-1])), 0
        for observed, start, stop in zip(self._observed, self.edges.tolist(), self.edges[1:].tolist(), strict=False):
            middle = start + observed.size
            populations[:, start:middle] = observed
            populations[:, middle:stop] = unsampled[:, taken : (taken := taken + stop - middle)]
        return populations

    def of_iterate(self, iterate: int) -> Floats:
        """Cheap when called in ascending order."""
        position = int(self._starts.searchsorted(iterate, "right")) - 1
        if position != self._latest[0]:
            self._latest = (position, self.of_block(self.blocks[position]))
        return self._latest[1][iterate - self._starts[position]]


class PickedPopulations:
    """`Rows` of whole populations, each made of one picked iterate from every part."""

    def __init__(self, parts: Sequence[PartPopulations], picks: Sequence[Integers]) -> None:
        self._parts = list(zip(parts, picks, strict=True))
        self.shape = (picks[0].size, sum(part.outcome.population_size for part in parts))

    def __getitem__(self, rows: slice) -> Floats:
        draws = range(*rows.indices(self.shape[0]))
        populations = np.empty((len(draws), self.shape[1]))
        for population, draw in zip(populations, draws, strict=True):
            np.concatenate([part.of_iterate(picks[draw]) for part, picks in self._parts], out=population)
        return populations
