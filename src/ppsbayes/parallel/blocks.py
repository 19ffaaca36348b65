"""Work on a part's iterates a block at a time, over the ranks, with a checkpoint.

Blocks depend on N alone, and each has its own random stream, so the number of ranks cannot change a result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from numpy.random import Generator

from ppsbayes.numerics.arrays import Arrays, spans, stack_blocks
from ppsbayes.numerics.streams import stream
from ppsbayes.parallel.progress import progress
from ppsbayes.parallel.ranks import ALONE, Ranks
from ppsbayes.store.journal import Journal
from ppsbayes.store.records import Chain, stream_key


@dataclass(frozen=True)
class Block:
    chain: Chain
    rows: slice

    def __len__(self) -> int:
        return self.rows.stop - self.rows.start

    def draws(self) -> Arrays:
        return self.chain.block(self.rows)

    def stream(self, stage: str) -> Generator:
        chain = self.chain
        return stream(chain.settings.seed, stage, stream_key(chain.part), chain.index, self.rows.start)


@dataclass(frozen=True)
class Workers:
    """Who does a stage's work, and where finished blocks go. The journal matters on rank 0 only."""

    ranks: Ranks = ALONE
    journal: Journal = field(default_factory=Journal)
    label: str = ""  # of the progress display; none when empty


def blocks_of(chains: Sequence[Chain], rows: int) -> list[Block]:
    return [Block(chain, span) for chain in chains for span in spans(len(chain), rows)]


def map_blocks(blocks: Sequence[Block], compute: Callable[[Block], Arrays], workers: Workers, first: int = 0) -> Arrays:
    """The blocks' results end to end on rank 0, and nothing on the others. They are journalled from index `first`."""
    journal, indices = workers.journal, range(first, first + len(blocks))
    pending = [index for index in indices if index not in journal]
    total = sum(map(len, blocks))
    with progress(workers.label, total, total - sum(len(blocks[index - first]) for index in pending)) as advance:
        for index, result in workers.ranks.scatter(pending, lambda index: compute(blocks[index - first])):
            journal.add(index, result)
            advance(len(blocks[index - first]))
    return stack_blocks([journal.get(index) for index in indices]) if workers.ranks.is_root else {}
