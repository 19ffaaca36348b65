"""Stage 2: each iterate's importance weight, with the parts of C, scattered over the ranks."""

from collections.abc import Sequence

import numpy as np

from ppsbayes.drawing.drawn import PartPopulations
from ppsbayes.drawing.models import Models
from ppsbayes.errors import RunError
from ppsbayes.methods import EQUALLY_WEIGHTED
from ppsbayes.numerics.arrays import Arrays
from ppsbayes.parallel.blocks import Block, Workers, blocks_of, map_blocks
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain
from ppsbayes.store.records import Chain
from ppsbayes.survey.outcome import Outcome

Weighted = tuple[PartPopulations, Arrays]  # one part's chains and their weights


def compute_weights(
    chains: Sequence[Chain], settings: Settings, workers: Workers | None = None, models: Models | None = None
) -> Arrays:
    """`log_weight` and its terms, for the iterates of one part's chains in turn. Rank 0 alone gets them."""
    part = chains[0].part
    workers = workers or Workers()
    if chains[0].model in EQUALLY_WEIGHTED:
        return {"log_weight": np.zeros(sum(map(len, chains)))} if workers.ranks.is_root else {}
    model = (models or Models()).built(chains[0].model, part, settings)

    def weigh(block: Block) -> Arrays:
        result = model.weigh(block.draws(), block.stream("weights"))
        if (broken := ~np.isfinite(result["log_weight"])).any():
            raise RunError(
                f"{part.label}: iterate {block.rows.start + int(broken.argmax())} of chain {block.chain.index} "
                "has a weight that is not a number. Try --constant fourier, or --method log."
            )
        return result

    return map_blocks(blocks_of(chains, model.weight_rows), weigh, workers)


def weighted_part(part: Outcome, method: str, settings: Settings, models: Models) -> Weighted:
    """The first two stages, in this process and with no files."""
    chains = [run_chain(part, method, settings, index, models=models) for index in range(settings.chains)]
    return PartPopulations(chains, models), compute_weights(chains, settings, models=models)
