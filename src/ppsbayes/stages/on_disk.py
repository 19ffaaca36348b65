"""The first three stages from file to file, with checkpoints. A file that is already right is left as it is."""

import contextlib
import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ppsbayes.errors import InputError, RunError
from ppsbayes.methods import POSITIVE_ONLY
from ppsbayes.settings import Settings
from ppsbayes.stages.blocks import Workers
from ppsbayes.stages.chain import chain_fingerprint, run_chain
from ppsbayes.stages.populations import PickedPopulations, StratumPopulations
from ppsbayes.stages.ranks import Ranks
from ppsbayes.stages.resample import resample
from ppsbayes.stages.weights import compute_weights
from ppsbayes.store import hdf5, stage_files
from ppsbayes.store.journal import Journal, checkpoint_directory
from ppsbayes.store.layout import fit_folder, stratum_folder
from ppsbayes.store.records import Chain, Posterior, fingerprint
from ppsbayes.survey.sample import Sample

_log = logging.getLogger("ppsbayes")


def _produce(
    out: Path, kind: str, digest: str, settings: Settings, ranks: Ranks, make: Callable[[Journal], None]
) -> None:
    """Have every rank call `make` unless `out` is current, and drop the checkpoint once it is."""
    if not ranks.from_root(lambda: hdf5.is_current(out, kind, digest)):
        recorded = settings.model_dump(mode="json")
        make(Journal(checkpoint_directory(out), digest, recorded) if ranks.is_root else Journal())
    if ranks.is_root:
        shutil.rmtree(checkpoint_directory(out), ignore_errors=True)
    ranks.barrier()


def chain_to_file(sample: Sample, method: str, settings: Settings, index: int, out: Path) -> None:
    def make(journal: Journal) -> None:
        if method in POSITIVE_ONLY:
            _check_room(out, 2 * 8 * settings.draws * sample.unsampled_count)
        label = f"{method} chain {index}, {sample.label}"
        stage_files.write_chain(out, run_chain(sample, method, settings, index, journal, label))

    _produce(out, "chain", chain_fingerprint(sample, method, settings, index), settings, Ranks(), make)


def _check_room(out: Path, needed: int) -> None:
    """The iterates stand twice on disk for a moment: in the checkpoint and in the finished file."""
    folder = next(parent for parent in out.resolve().parents if parent.exists())
    saved = sum(piece.stat().st_size for piece in checkpoint_directory(out).glob("*.h5"))
    if needed - saved > max((free := shutil.disk_usage(folder).free), 2**30):
        raise RunError(
            f"{out} needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free. "
            "Lower draws, or use --method log, which stores no populations."
        )


def _check_one_fit(chains: Sequence[Chain], paths: Sequence[Path]) -> None:
    first = chains[0]
    expected = [chain_fingerprint(first.sample, first.method, first.settings, chain.index) for chain in chains]
    found = [chain_fingerprint(chain.sample, chain.method, chain.settings, chain.index) for chain in chains]
    if found != expected or len(set(found)) < len(found):
        raise InputError(f"{', '.join(map(str, paths))} are not different chains of one fit.")
    if len(chains) != first.settings.chains:
        raise InputError(f"{paths[0]} is one of {first.settings.chains} chains, and the weights need all of them.")


def weights_to_file(chain_paths: Sequence[Path], changes: Mapping[str, Any], out: Path, ranks: Ranks) -> None:
    def check() -> None:
        with stage_files.open_chains(chain_paths) as chains:
            _check_one_fit(chains, chain_paths)

    ranks.from_root(check)
    with stage_files.open_chains(chain_paths) as chains:
        settings, prints = chains[0].settings.updated(changes), [chain.fingerprint for chain in chains]
        digest = fingerprint("weights", prints, settings.for_stage("weights"))

        def make(journal: Journal) -> None:
            places = ranks.places()
            if ranks.size > 1:
                _log.info("Weights on %d ranks: %s", ranks.size, ", ".join(places))
            label = f"{chains[0].method} weights, {chains[0].sample.label}"
            weights = compute_weights(chains, settings, Workers(ranks, journal, label))
            record = stage_files.WeightsFile(weights, settings, list(chain_paths), prints, digest, places)
            ranks.from_root(lambda: stage_files.write_weights(out, record))

        _produce(out, "weights", digest, settings, ranks, make)


def _read_strata(paths: Sequence[Path]) -> list[stage_files.WeightsFile]:
    records, fits, strata = [stage_files.read_weights(path) for path in paths], set(), set()
    for path, record in zip(paths, records, strict=True):
        with stage_files.open_chains(record.chain_paths) as chains:
            if [chain.fingerprint for chain in chains] != record.chain_fingerprints:
                raise InputError(f"{path} was made from other chains than those now beside it. Run the weights again.")
            fits.add((chains[0].method, chains[0].sample.outcome))
            strata.add(chains[0].sample.stratum)
    if len(fits) > 1 or len(strata) < len(paths):
        raise InputError(f"{', '.join(map(str, paths))} are not different strata of one outcome and method.")
    return records


def posterior_to_file(weights_paths: Sequence[Path], changes: Mapping[str, Any], out: Path, ranks: Ranks) -> None:
    """`weights_paths` has one file for each stratum."""
    records = ranks.from_root(lambda: _read_strata(weights_paths))
    with contextlib.ExitStack() as stack:
        groups = [stack.enter_context(stage_files.open_chains(record.chain_paths)) for record in records]
        first = groups[0][0]
        settings = records[0].settings.updated(changes)
        digest = fingerprint("posterior", [record.fingerprint for record in records], settings.for_stage("resample"))

        def write(posterior: Posterior | None) -> None:
            assert posterior is not None
            populations = PickedPopulations([*map(StratumPopulations, groups)], posterior.resampled_picks)
            stage_files.write_posterior(out, posterior, digest, populations if settings.keep_populations else None)

        def make(journal: Journal) -> None:
            label = f'{first.method} populations, outcome "{first.sample.outcome}"'
            strata = [(chains, record.weights) for chains, record in zip(groups, records, strict=True)]
            posterior = resample(strata, settings, Workers(ranks, journal, label))
            ranks.from_root(lambda: write(posterior))

        _produce(out, "posterior", digest, settings, ranks, make)


def fit_to_files(
    samples: Mapping[str, Sequence[Sample]], methods: Sequence[str], settings: Settings, out: Path, ranks: Ranks
) -> list[Path]:
    """Every outcome by every method. The chains are shared out among the ranks. Returns the posterior files."""
    fits = [(outcome, method) for outcome in samples for method in methods]

    def chain_paths(sample: Sample, method: str) -> list[Path]:
        folder = stratum_folder(out, sample.outcome, method, sample.stratum)
        return [folder / f"chain-{index}.h5" for index in range(settings.chains)]

    jobs = [
        (sample, method, index, path)
        for outcome, method in fits
        for sample in samples[outcome]
        for index, path in enumerate(chain_paths(sample, method))
    ]
    for sample, method, index, path in jobs[ranks.rank :: ranks.size]:
        chain_to_file(sample, method, settings, index, path)
    ranks.barrier()
    posterior_paths = []
    for outcome, method in fits:
        weights_paths = []
        for sample in samples[outcome]:
            chains = chain_paths(sample, method)
            weights_paths.append(chains[0].with_name("weights.h5"))
            weights_to_file(chains, settings.for_stage("weights"), weights_paths[-1], ranks)
        posterior_paths.append(fit_folder(out, outcome, method) / "posterior.h5")
        posterior_to_file(weights_paths, settings.for_stage("resample"), posterior_paths[-1], ranks)
    if ranks.is_root and not settings.keep_populations:
        for *_, path in jobs:
            path.unlink()
    return posterior_paths
