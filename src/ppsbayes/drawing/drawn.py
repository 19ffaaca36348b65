"""Whole populations, read or drawn again a block at a time, so that memory stays O(N)."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ppsbayes.drawing.models import Models
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.parallel.blocks import Block, blocks_of
from ppsbayes.store.records import Chain

Y, PLACES = "y", "places"  # each unit's outcome, and its place among the labels of the domains


class PartPopulations:
    """The population behind each iterate. Stratum by stratum: the certain units, the other sampled ones, the rest."""

    def __init__(self, chains: Sequence[Chain], models: Models) -> None:
        self.chains, self.outcome = chains, chains[0].part
        self.model = models.built(chains[0].model, self.outcome, chains[0].settings)
        self.blocks = blocks_of(chains, self.model.population_rows)
        self.edges = np.cumsum([0, *(sample.population_size for sample in self.outcome.strata)])  # of the strata
        self._observed = [sample.observed_y.size for sample in self.outcome.strata]
        self.copies, self.drawn_edges = None, self.edges  # the units that each drawn column stands for
        if sets := self.model.sets:
            drawn = np.array(self._observed)
            drawn[[sample.unsampled_count > 0 for sample in self.outcome.strata]] += np.diff(sets.stratum_starts)
            self.drawn_edges = np.cumsum([0, *drawn])
            self.copies = self.laid_out(np.ones(sum(self._observed)), sets.copies_by_set[None], float)[0]
        self._starts = np.cumsum([0, *map(len, self.blocks)])
        self._latest: tuple[int, Arrays] = (-1, {})

    def unsampled(self, block: Block) -> tuple[Floats, np.ndarray | None]:
        """The outcomes of the unsampled units, and with domains their places among the labels."""
        given = block.draws(), block.stream("populations")
        return self.model.with_domains(*given) if self.outcome.domains else (self.model.unsampled(*given), None)

    def of_block(self, block: Block) -> Arrays:
        """Y, and with domains also PLACES: (draws, N), or with fewer columns that stand for their `copies`."""
        (y, places), domains = self.unsampled(block), self.outcome.domains
        found = {Y: self.laid_out(self.outcome.observed_y, y, float)}
        if domains and places is not None:
            found[PLACES] = self.laid_out(domains.observed, places, np.int16)
        return found

    def laid_out(self, observed: np.ndarray, unsampled: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        """Something of every unit, in a population's order, for each row of `unsampled`."""
        whole, seen = np.empty((len(unsampled), self.drawn_edges[-1]), dtype), 0
        for count, (start, stop) in zip(self._observed, itertools.pairwise(self.drawn_edges.tolist()), strict=True):
            whole[:, start : start + count] = observed[seen : seen + count]
            whole[:, start + count : stop] = unsampled[:, start - seen : stop - seen - count]
            seen += count
        return whole

    def of_iterate(self, iterate: int, name: str) -> np.ndarray:
        """Cheap when called in ascending order."""
        position = int(self._starts.searchsorted(iterate, "right")) - 1
        if position != self._latest[0]:
            self._latest = (position, self.of_block(self.blocks[position]))
        drawn = self._latest[1][name][iterate - self._starts[position]]
        return drawn if self.copies is None else np.repeat(drawn, self.copies.astype(np.int64))


class PickedPopulations:
    """`Rows` of whole populations, each made of one picked iterate from every part."""

    def __init__(self, parts: Sequence[PartPopulations], picks: Sequence[Integers], name: str = Y) -> None:
        self._parts, self._name = list(zip(parts, picks, strict=True)), name
        self.shape = (picks[0].size, sum(part.outcome.population_size for part in parts))

    def __getitem__(self, rows: slice) -> np.ndarray:
        draws = range(*rows.indices(self.shape[0]))
        populations = np.empty((len(draws), self.shape[1]), float if self._name == Y else np.int16)
        for population, draw in zip(populations, draws, strict=True):
            np.concatenate([part.of_iterate(picks[draw], self._name) for part, picks in self._parts], out=population)
        return populations
