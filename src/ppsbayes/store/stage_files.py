"""The chain, weights and posterior files. docs/outputs.md describes their layout."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Arrays, Rows
from ppsbayes.settings import Settings
from ppsbayes.store import hdf5
from ppsbayes.store.records import DISTRIBUTION, DISTRIBUTION_LEVELS, Chain, Posterior, StratumPosterior
from ppsbayes.survey.sample import Sample

_SAMPLE_ARRAYS = {"y": "unit", "pi": "unit", "certain_y": "certain_unit"}


def _put_sample(parent: h5py.Group, sample: Sample) -> None:
    group = parent.create_group("sample")
    for name, dimension in _SAMPLE_ARRAYS.items():
        hdf5.put(group, name, getattr(sample, name), [dimension])
    group.attrs["design"] = json.dumps({key: value for key, value in vars(sample).items() if key not in _SAMPLE_ARRAYS})


def _get_sample(parent: h5py.Group) -> Sample:
    group = parent["sample"]
    return Sample(**{name: group[name][...] for name in _SAMPLE_ARRAYS}, **json.loads(group.attrs["design"]))


def _get_settings(file: h5py.File) -> Settings:
    return Settings.checked(json.loads(file.attrs["settings"]), file.filename)


def write_chain(path: Path, chain: Chain) -> None:
    with hdf5.create(path, "chain", chain.settings.model_dump(mode="json"), chain.fingerprint) as file:
        file.attrs.update(method=chain.method, model=chain.model, note=chain.note, index=chain.index)
        _put_sample(file, chain.sample)
        hdf5.put_columns(file, "draws", chain.draws, "draw")


@contextlib.contextmanager
def open_chains(paths: Sequence[Path]) -> Iterator[list[Chain]]:
    """The chains of one fit, in order, with their draws left on disk."""
    with contextlib.ExitStack() as stack:
        chains = []
        for path in paths:
            file = stack.enter_context(hdf5.open_file(path, "chain"))
            with hdf5.reading(path):
                method, model, note, index = (file.attrs[key] for key in ("method", "model", "note", "index"))
                sample, settings, draws = _get_sample(file), _get_settings(file), hdf5.datasets(file["draws"])
                chains.append(
                    Chain(sample, method, model, note, settings, int(index), draws, file.attrs["fingerprint"])
                )
        yield sorted(chains, key=lambda chain: chain.index)


@dataclass(frozen=True)
class WeightsFile:
    weights: Arrays
    settings: Settings
    chain_paths: list[Path]
    chain_fingerprints: list[str]
    fingerprint: str
    places: list[str]  # where the ranks ran


def write_weights(path: Path, record: WeightsFile) -> None:
    with hdf5.create(path, "weights", record.settings.model_dump(mode="json"), record.fingerprint) as file:
        # Relative, so that a results folder can be moved.
        chains = [os.path.relpath(chain.resolve(), path.resolve().parent) for chain in record.chain_paths]
        file.attrs.update(chains=json.dumps(chains), chain_fingerprints=json.dumps(record.chain_fingerprints))
        file.attrs["ranks"] = json.dumps(record.places)
        hdf5.put_columns(file, "weights", record.weights, "iterate")


def read_weights(path: Path) -> WeightsFile:
    with hdf5.open_file(path, "weights") as file, hdf5.reading(path):
        chains, prints, places = (json.loads(file.attrs[key]) for key in ("chains", "chain_fingerprints", "ranks"))
        weights, paths = hdf5.get_columns(file["weights"]), [path.resolve().parent / chain for chain in chains]
        if not np.isfinite(weights["log_weight"]).all():
            raise InputError(f"{path} is damaged: a weight is not a number. Delete it and run the weights again.")
        return WeightsFile(weights, _get_settings(file), paths, prints, file.attrs["fingerprint"], places)


def write_posterior(path: Path, posterior: Posterior, fingerprint: str, populations: Rows | None = None) -> None:
    with hdf5.create(path, "posterior", posterior.settings.model_dump(mode="json"), fingerprint) as file:
        file.attrs.update(method=posterior.method, outcome=posterior.outcome)
        _put_resampled(file.create_group("posterior", track_order=True), posterior, populations)
        for index, stratum in enumerate(posterior.strata):
            group = file.create_group(f"strata/{index}")
            group.attrs.update(model=stratum.model, note=stratum.note, cautions=json.dumps(stratum.cautions))
            _put_sample(group, stratum.sample)
            weighted = stratum.iterates | {"log_weight": stratum.log_weight, "chain": stratum.chain}
            hdf5.put_columns(group, "iterates", weighted, "iterate")
            hdf5.put(group, "resampled", stratum.resampled, ["draw"])
            hdf5.put_columns(group, "checks", stratum.checks, "check")
            hdf5.put_columns(group, "band", stratum.band, "point")
        if posterior.combined:
            hdf5.put_columns(file, "combined", posterior.combined | {"picks": np.array(posterior.picks).T}, "draw")


def _put_resampled(group: h5py.Group, posterior: Posterior, populations: Rows | None) -> None:
    """The group that ArviZ reads: equally weighted draws, as one chain."""
    hdf5.put_scale(group, "level", DISTRIBUTION_LEVELS)
    for name, values in posterior.overall.items():
        hdf5.put(group, name, values[posterior.resampled_rows], ["chain", "draw", "level"][: values.ndim + 1])
    if posterior.combined:
        hdf5.put_scale(group, "stratum", np.array([s.sample.stratum for s in posterior.strata], dtype=object))
        parts = list(zip(posterior.strata, posterior.resampled_picks, strict=True))
        for name in [name for name in posterior.combined if name != DISTRIBUTION]:
            values = np.column_stack([stratum.iterates[name][picks] for stratum, picks in parts])
            hdf5.put(group, f"stratum_{name}", values, ["chain", "draw", "stratum"])
    if populations is not None:
        hdf5.put(group, "population", populations, ["chain", "draw", "unit"])


def read_posterior(path: Path) -> Posterior:
    with hdf5.open_file(path, "posterior") as file, hdf5.reading(path):
        strata = [_get_stratum(file[f"strata/{index}"]) for index in range(len(file["strata"]))]
        combined = hdf5.get_columns(file["combined"]) if "combined" in file else {}
        picks = list(combined.pop("picks").T) if combined else []
        return Posterior(file.attrs["method"], _get_settings(file), strata, combined, picks)


def _get_stratum(group: h5py.Group) -> StratumPosterior:
    iterates, checks, band = (hdf5.get_columns(group[name]) for name in ("iterates", "checks", "band"))
    return StratumPosterior(
        sample=_get_sample(group),
        model=group.attrs["model"],
        note=group.attrs["note"],
        log_weight=iterates.pop("log_weight"),
        chain=iterates.pop("chain"),
        iterates=iterates,
        resampled=group["resampled"][...],
        cautions=json.loads(group.attrs["cautions"]),
        checks=checks,
        band=band,
    )
