"""Stage 2: each iterate's importance weight, with the parts of C, scattered over the ranks."""

from collections.abc import Sequence

import numpy as np

from ppsbayes.errors import RunError
from ppsbayes.methods import model_class
from ppsbayes.numerics.arrays import Arrays, rows_within
from ppsbayes.settings import Settings
from ppsbayes.stages.blocks import Block, Workers, blocks_of, map_blocks
from ppsbayes.store.records import Chain


def compute_weights(chains: Sequence[Chain], settings: Settings, workers: Workers | None = None) -> Arrays:
    """`log_weight` and its parts, for the iterates of one stratum's chains in turn. Rank 0 alone gets them."""
    sample = chains[0].sample
    model = model_class(chains[0].model)(sample, settings)

    def weigh(block: Block) -> Arrays:
        result = model.weigh(block.draws(), block.stream("weights"))
        if (broken := ~np.isfinite(result["log_weight"])).any():
            raise RunError(
                f"{sample.label}: iterate {block.rows.start + int(broken.argmax())} of chain {block.chain.index} "
                "has a weight that is not a number. Try --constant fourier, or --method log."
            )
        return result

    rows = rows_within(2**15, sample.modelled_count, 100) if model.stores_populations else 250
    return map_blocks(blocks_of(chains, rows), weigh, workers or Workers())
