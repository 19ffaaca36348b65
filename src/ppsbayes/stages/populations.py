"""Whole populations, read or drawn again a block at a time, so that memory stays O(N)."""

from collections.abc import Sequence

import numpy as np

from ppsbayes.methods import model_class
from ppsbayes.numerics.arrays import Floats, Integers, rows_within
from ppsbayes.stages.blocks import Block, blocks_of
from ppsbayes.store.records import Chain


class StratumPopulations:
    """The population behind each iterate: the certain units, the other sampled ones, then the unsampled."""

    def __init__(self, chains: Sequence[Chain]) -> None:
        self.sample = chains[0].sample
        self.model = model_class(chains[0].model)(self.sample, chains[0].settings)
        self.blocks = blocks_of(chains, rows_within(2**18, self.sample.population_size, 250))
        self._starts = np.cumsum([0, *map(len, self.blocks)])
        self._latest: tuple[int, Floats] = (-1, np.empty(0))

    def of_block(self, block: Block) -> Floats:
        observed = np.broadcast_to(self.sample.observed_y, (len(block), self.sample.observed_y.size))
        return np.hstack([observed, self.model.unsampled(block.draws(), block.stream("populations"))])

    def of_iterate(self, iterate: int) -> Floats:
        """Cheap when called in ascending order."""
        position = int(np.searchsorted(self._starts, iterate, "right")) - 1
        if position != self._latest[0]:
            self._latest = (position, self.of_block(self.blocks[position]))
        return self._latest[1][iterate - self._starts[position]]


class PickedPopulations:
    """`Rows` of whole populations, each made of one picked iterate from every stratum."""

    def __init__(self, strata: Sequence[StratumPopulations], picks: Sequence[Integers]) -> None:
        self._parts = list(zip(strata, picks, strict=True))
        self.shape = (picks[0].size, sum(stratum.sample.population_size for stratum in strata))

    def __getitem__(self, rows: slice) -> Floats:
        draws = range(*rows.indices(self.shape[0]))
        populations = np.empty((len(draws), self.shape[1]))
        for population, draw in zip(populations, draws, strict=True):
            np.concatenate([stratum.of_iterate(picks[draw]) for stratum, picks in self._parts], out=population)
        return populations
