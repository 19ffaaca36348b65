"""The resample stage into files, for several fits at a time. Each has its own file and its own checkpoint."""

import contextlib
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ppsbayes.drawing.drawn import PartPopulations, PickedPopulations
from ppsbayes.drawing.models import Models
from ppsbayes.parallel.blocks import Workers
from ppsbayes.parallel.ranks import Ranks
from ppsbayes.running import stored_parts
from ppsbayes.running.groups import Load, group_label, in_groups, shared_out
from ppsbayes.running.on_disk import logged_places, seen_by_all
from ppsbayes.settings import Settings
from ppsbayes.stages.resample import Fitting, resample
from ppsbayes.stages.weights import Weighted, weighted_part
from ppsbayes.store import hdf5, stage_files, visibility
from ppsbayes.store.atomic import make_folders
from ppsbayes.store.checksums import seal_of
from ppsbayes.store.journal import Journal, checkpoint_directory
from ppsbayes.store.records import Chain, Posterior, fingerprint

Result = TypeVar("Result")


class Wanted(NamedTuple):
    """A posterior file."""

    out: Path
    digest: str
    settings: Settings
    parts: Callable[[Models], list[Weighted]]  # every rank calls it, unless the file is current
    replicates: Path | None = None  # their file, if they are kept apart


def posterior_digest(weights_digests: Sequence[str], settings: Settings) -> str:
    return fingerprint("posterior", weights_digests, settings.for_stage("resample"))


def make_posteriors(wanted: Sequence[Wanted], ranks: Ranks, models: Models) -> dict[Path, Posterior]:
    """Rank 0 gets those whose files were not current."""
    current = ranks.from_root(lambda: [hdf5.is_current(one.out, "posterior", one.digest) for one in wanted])
    lacking = [one for one, is_current in zip(wanted, current, strict=True) if not is_current]
    made = _made(lacking, ranks, models) if lacking else {}
    for one in wanted if ranks.is_root else ():
        shutil.rmtree(checkpoint_directory(one.out), ignore_errors=True)
    ranks.barrier()
    return made


def _made(wanted: Sequence[Wanted], ranks: Ranks, models: Models) -> dict[Path, Posterior]:
    places = logged_places("Populations", ranks)
    fittings = [_fitting(one, ranks, models) for one in wanted]
    chains = [fitting.parts[0][0].chains[0] for fitting in fittings]
    posteriors = resample(fittings, group_label(chains[0].method, [chain.part.name for chain in chains]))

    def write() -> None:
        for one, fitting, posterior in zip(wanted, fittings, posteriors, strict=True):
            populations = None
            if one.settings.keep_populations:
                populations = PickedPopulations([source for source, _ in fitting.parts], posterior.resampled_picks)
            stage_files.write_posterior(one.out, posterior, one.digest, populations, places, one.replicates)

    ranks.from_root(write)
    return {one.out: posterior for one, posterior in zip(wanted, posteriors, strict=False)}


def _fitting(wanted: Wanted, ranks: Ranks, models: Models) -> Fitting:
    parts = wanted.parts(models)
    chain = parts[0][0].chains[0]
    journal = Journal()
    if ranks.is_root:
        journal = Journal(checkpoint_directory(wanted.out), wanted.digest, wanted.settings.model_dump(mode="json"))
    return Fitting(parts, wanted.settings, Workers(ranks, journal, group_label(chain.method, [chain.part.name])))


def over_ranks(
    loads: Mapping[Path, Load], ranks: Ranks, make: Callable[[Mapping[Path, Load], Ranks], Result]
) -> list[Result]:
    """Have each rank `make` some of the files alone, or else all of them together. Rank 0 gets what that returns."""
    shares = shared_out(loads, ranks.size)
    if not shares:
        return [make(loads, ranks)]
    ranks.from_root(lambda: make_folders(loads))
    logged_places("Outcomes", ranks)
    own = shares[ranks.rank]

    def alone() -> tuple[Result, dict[Path, str]]:
        visibility.look_afresh(own)
        return make(own, ranks.alone()), {path: seal_of(path) for path in own}

    gathered = ranks.to_root(alone)
    ranks.from_root(lambda: visibility.wait_for({path: seal for _, seals in gathered for path, seal in seals.items()}))
    return [result for result, _ in gathered]


def posteriors_to_files(
    weights_paths: Mapping[Path, Sequence[Path]], changes: Mapping[str, Any], ranks: Ranks, models: Models | None = None
) -> None:
    """`weights_paths` has, for each file to write, the weights file of each part."""
    fits = ranks.from_root(lambda: {out: stored_parts.read_parts(paths) for out, paths in weights_paths.items()})
    seen_by_all([path for fit in fits.values() for record in fit.weights for path in record.chain_paths], ranks)

    def make(loads: Mapping[Path, Load], helpers: Ranks) -> None:
        for group in in_groups(loads):
            with contextlib.ExitStack() as stack:
                wanted = [_from_files(out, fits[out].weights, changes, stack) for out in group]
                make_posteriors(wanted, helpers, models or Models())

    over_ranks({out: fit.load for out, fit in fits.items()}, ranks, make)


def _from_files(
    out: Path, records: Sequence[stage_files.WeightsFile], changes: Mapping[str, Any], stack: contextlib.ExitStack
) -> Wanted:
    chains = [stack.enter_context(stage_files.open_chains(record.chain_paths)) for record in records]
    settings = records[0].settings.updated(changes)
    digest = posterior_digest([record.fingerprint for record in records], settings)
    return Wanted(out, digest, settings, partial(_stored_parts, chains, records, settings))


def _stored_parts(
    chains: Sequence[Sequence[Chain]], records: Sequence[stage_files.WeightsFile], settings: Settings, models: Models
) -> list[Weighted]:
    if outcome := stored_parts.outcome_to_refit([own[0] for own in chains]):
        return [weighted_part(outcome, chains[0][0].method, settings, models)]
    return [(PartPopulations(own, models), record.weights) for own, record in zip(chains, records, strict=True)]
