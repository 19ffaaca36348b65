"""What `ppsbayes fit` does between reading the sample and writing the summary."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from ppsbayes.drawing.models import Models
from ppsbayes.methods import TABLE
from ppsbayes.methods.choice import parts_of
from ppsbayes.methods.sharing import kept
from ppsbayes.parallel.ranks import Ranks
from ppsbayes.running.groups import Load, in_groups
from ppsbayes.running.on_disk import ChainJob, chains_to_files, seen_by_all, weights_digest, weights_to_file
from ppsbayes.running.posterior_files import Wanted, make_posteriors, over_ranks, posterior_digest, posteriors_to_files
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import chain_fingerprint
from ppsbayes.stages.weights import Weighted, weighted_part
from ppsbayes.store import stage_files
from ppsbayes.store.atomic import make_folders
from ppsbayes.store.layout import POSTERIOR, WEIGHTS, chain_path, fit_folder, part_folder
from ppsbayes.store.records import Posterior
from ppsbayes.store.replicates_file import write_apart
from ppsbayes.survey.outcome import Outcome

Result = TypeVar("Result")
Fits = Sequence[tuple[Outcome, str]]  # each with its method


def fit_to_files(
    outcomes: Sequence[Outcome],
    methods: Sequence[str],
    settings: Settings,
    out: Path,
    ranks: Ranks,
    finish: Callable[[list[Posterior]], Result],
) -> list[Result]:
    """Every outcome by every method. Rank 0 gets what `finish` makes of the posteriors that each rank holds.

    A rank holds all the methods of an outcome and all the labels of a column, or none.
    """
    fits = {fit_folder(out, one.name, method) / POSTERIOR: (one, method) for one in outcomes for method in methods}
    ranks.from_root(lambda: make_folders(fits))
    replicates = None
    if not settings.keep_populations:  # its chain files hold them
        replicates = ranks.from_root(lambda: write_apart(out, [outcome for outcome, _ in fits.values()], settings))
    if replicates:
        seen_by_all([replicates], ranks)

    def make(loads: Mapping[Path, Load], helpers: Ranks) -> list[Result]:
        # A pooled fit's chain is a few numbers for each draw: quicker to draw again than to write with its sample.
        stored = [path for path in loads if settings.keep_populations or not TABLE[fits[path][1]].pools]
        if stored:
            _through_files([fits[path] for path in stored], settings, out, helpers)
        made: dict[Path, Posterior] = {}
        for group in in_groups({path: load for path, load in loads.items() if path not in stored}):
            wanted = [_from_memory(*fits[path], settings, out, helpers, replicates) for path in group]
            made |= make_posteriors(wanted, helpers, Models())
        finished = []

        def finish_own() -> None:
            finished.append(finish([made.get(path) or stage_files.read_posterior(path) for path in loads]))

        if loads:
            helpers.from_root(finish_own)
        return finished

    loads = {path: Load.of(*fit, settings) for path, fit in fits.items()}
    with kept():  # what the models share serves the next group, and the summary
        return [result for results in over_ranks(loads, ranks, make) for result in results]


def _from_memory(
    outcome: Outcome, method: str, settings: Settings, out: Path, ranks: Ranks, replicates: Path | None
) -> Wanted:
    numbers = range(settings.chains)
    prints = [chain_fingerprint(outcome, method, settings, number) for number in numbers]
    digest = weights_digest(prints, settings)

    def parts(models: Models) -> list[Weighted]:
        source, weights = weighted_part(outcome, method, settings, models)
        chains = [chain_path(out, method, outcome, number) for number in numbers]
        record = stage_files.WeightsFile(weights, settings, chains, prints, digest, ranks.places())
        ranks.from_root(partial(stage_files.write_weights, part_folder(out, method, outcome) / WEIGHTS, record))
        return [(source, weights)]

    path = fit_folder(out, outcome.name, method) / POSTERIOR
    return Wanted(path, posterior_digest([digest], settings), settings, parts, replicates)


def _through_files(fits: Fits, settings: Settings, out: Path, ranks: Ranks) -> None:
    models = Models()
    numbers = range(settings.chains)
    parts = [(part, method) for outcome, method in fits for part in parts_of(method, outcome)]
    jobs = [ChainJob(part, method, n, chain_path(out, method, part, n)) for part, method in parts for n in numbers]
    chains_to_files(jobs, settings, ranks, models)
    weights: dict[Path, list[Path]] = {}
    for part, method in parts:
        path = part_folder(out, method, part) / WEIGHTS
        chains = [chain_path(out, method, part, number) for number in numbers]
        weights_to_file(chains, settings.for_stage("weights"), path, ranks, models)
        weights.setdefault(fit_folder(out, part.name, method) / POSTERIOR, []).append(path)
    posteriors_to_files(weights, settings.for_stage("resample"), ranks, models)
    ranks.barrier()  # every rank has closed the chains
    if ranks.is_root and not settings.keep_populations:
        for job in jobs:
            job.out.unlink()
