"""Stage 1: one chain, in segments that each have their own random stream and may each end at a checkpoint."""

import itertools

import numpy as np

from ppsbayes.errors import RunError
from ppsbayes.methods import model_class, resolve_model
from ppsbayes.methods.model import MONITOR, UNSAMPLED_Y, Model
from ppsbayes.numerics.arrays import Arrays, Floats, rows_within, stack_blocks
from ppsbayes.numerics.diagnostics import effective_size
from ppsbayes.numerics.streams import stream
from ppsbayes.settings import Settings
from ppsbayes.stages.progress import progress
from ppsbayes.store.journal import Journal, JournalRows
from ppsbayes.store.records import Chain, fingerprint
from ppsbayes.survey.sample import Sample

_MARGIN = 1.25  # over min_ess: the weights take a little, and the estimate of effective size is noisy
_GROWTH = 1.25  # of a chain between two looks at its effective size


def chain_fingerprint(sample: Sample, method: str, settings: Settings, index: int) -> str:
    return fingerprint("chain", vars(sample), method, settings.for_stage("chain"), index)


def run_chain(
    sample: Sample, method: str, settings: Settings, index: int = 0, journal: Journal | None = None, label: str = ""
) -> Chain:
    """Run chain number `index`, going on from whatever the journal already holds."""
    name, note = resolve_model(method, sample, settings)
    model, journal = model_class(name)(sample, settings), Journal() if journal is None else journal
    key = (settings.seed, "chain", sample.stratum, index)
    state = journal.state if len(journal) else model.start(stream(*key, "start"))
    with progress(f"{label}, burn-in rounds" if label else "", model.warm_up_rounds) as advance:
        for segment in range(model.warm_up_rounds):
            if segment not in journal:
                state = model.warm_up(state, segment, stream(*key, segment))
                journal.add(segment, {}, state)
            advance(1)

    width = sample.unsampled_count if model.stores_populations else sample.y.size
    most_rows = rows_within(2**20 // settings.thin, width, 500)
    blocks: dict[int, Arrays] = {}
    done, goal = 0, settings.draws
    with progress(label, goal) as advance:
        for segment in itertools.count(model.warm_up_rounds):
            if done == goal and (goal := _next_goal(model, stack_blocks(list(blocks.values()))[MONITOR])) == done:
                break
            count = min(most_rows, goal - done)
            if segment not in journal:
                state, block = model.draw(state, count, stream(*key, segment))
                if not np.isfinite(block[MONITOR]).all():
                    raise RunError(f"The {name} chain broke down on {sample.label}. Use --method log.")
                journal.add(segment, block, state)
            blocks[segment] = journal.get(segment, without=UNSAMPLED_Y)
            done += count
            advance(count)

    draws = stack_blocks(list(blocks.values()))
    if model.stores_populations:
        lengths = {segment: len(block[MONITOR]) for segment, block in blocks.items()}
        draws[UNSAMPLED_Y] = JournalRows(journal, UNSAMPLED_Y, lengths, sample.unsampled_count)
    return Chain(sample, method, name, note, settings, index, draws, chain_fingerprint(sample, method, settings, index))


def _next_goal(model: Model, monitor: Floats) -> int:
    """The length at which to look again; the present length to stop."""
    settings, done = model.settings, monitor.size
    if model.as_published or not model.warm_up_rounds:
        return done
    if effective_size(monitor[None]) >= _MARGIN * settings.min_ess / settings.chains:
        return done
    return max(min(int(_GROWTH * done), settings.max_draws // settings.chains), done)
