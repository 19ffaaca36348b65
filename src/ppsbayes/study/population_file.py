"""Reading a real population, and checking that the study can sample it."""

from pathlib import Path

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.limits import MAX_SAMPLE_SIZE, MIN_SAMPLE_SIZE
from ppsbayes.methods import POSITIVE_ONLY
from ppsbayes.numerics.arrays import Floats
from ppsbayes.study.allocation import FEWEST, allocate
from ppsbayes.study.config import PopulationFile
from ppsbayes.study.population import Population, Stratum
from ppsbayes.survey.choices import events_of, kinds_of
from ppsbayes.survey.from_table import read_units
from ppsbayes.survey.kinds import kind_of
from ppsbayes.survey.places import Places
from ppsbayes.survey.strata import Strata, crossed

_MOST_EMPTY = 0.05  # of Poisson samples; throwing back more would bias every method


def read_populations(
    source: PopulationFile, sample_size: int, design: str, methods: tuple[str, ...], keep_codes: bool
) -> list[tuple[Population, list[str]]]:
    """One for each outcome, with notes on what was decided."""
    table, answers = read_units(Path(source.file), source, [source.size], source.stratum, source)
    labels = crossed(list(table.labels.values())) if source.stratum else None
    places, size = Places(table.source, table.rows), table.numbers[source.size]
    places.refuse(~(size > 0), source.size, "the value is missing or not positive, so the unit could not be drawn.")
    strata = _laid_out(Strata.of(labels, places), size, sample_size, source.per_stratum)
    positive_only = next((name for name in methods if name in POSITIVE_ONLY), None)
    _check_strata(strata, places, design, positive_only)
    events = events_of(source.event, answers)
    coded = {name: one.coded(name, table.source, events.get(name), keep_codes) for name, one in answers.items()}
    kinds, found = kinds_of(source.kind, coded), []
    for name, (y, counted, note) in coded.items():
        places.refuse(np.isnan(y), name, "the value is missing, and a study needs the truth for every unit.")
        places.refuse(np.abs(y) > 1e100, name, "is too large to work with.", y)
        if positive_only:
            problem = f"is not positive, as method {positive_only} needs. Use --method auto, which takes any outcome."
            places.refuse(y <= 0, name, problem, y)
        kind_of(y, name, kinds.get(name))  # a stated kind must hold for every unit, not just for most samples
        notes = [f"{table.source}. {text}" for text in [*table.notes, note, _about(strata)] if text]
        found.append((Population(y, size, strata, name, kinds.get(name), counted), notes))
    return found


def _laid_out(strata: Strata, size: Floats, sample_size: int, per_stratum: int | None) -> tuple[Stratum, ...]:
    counts, source = np.bincount(strata.index), strata.places.source
    if per_stratum is not None:
        drawn = np.minimum(counts, per_stratum)
        if drawn.sum() == size.size or drawn.sum() > MAX_SAMPLE_SIZE:
            raise InputError(
                f"{source}: --per-stratum {per_stratum} takes {drawn.sum():,} of its {size.size:,} units. Lower it."
            )
    elif sample_size >= size.size:
        raise InputError(f"{source} has {size.size} units, so --sample-size {sample_size} is too large.")
    elif sample_size < (least := np.minimum(counts, FEWEST).sum()):
        raise InputError(
            f"{source}: {FEWEST} units in each of its {counts.size} strata need --sample-size {least} or more, "
            f"not {sample_size}. --per-stratum fixes the number in each."
        )
    else:
        drawn = allocate(strata.sums(size), counts, sample_size)
    parts = zip(strata.names, strata.members(), drawn.tolist(), strict=True)
    return tuple(Stratum.of(label, members, size, count) for label, members, count in parts)


def _check_strata(strata: tuple[Stratum, ...], places: Places, design: str, positive_only: str | None) -> None:
    opened = [stratum for stratum in strata if stratum.random_count]
    smallest = min(opened, key=lambda stratum: stratum.random_count)
    if positive_only and smallest.random_count < MIN_SAMPLE_SIZE:
        raise InputError(
            f"{places.stratum(smallest.label)}: method {positive_only} needs {MIN_SAMPLE_SIZE} units drawn at random, "
            f"and there would be {smallest.random_count}. Draw more, or use --method auto."
        )
    if design == "poisson" and len(strata) > 1:
        empty = 1 - np.prod([1 - np.prod(1 - stratum.pi[stratum.pi < 1]) for stratum in opened])
        if empty > _MOST_EMPTY:
            raise InputError(
                f"{places.source}: {empty:.0%} of Poisson samples would draw nobody in some stratum, such as "
                f'"{smallest.label}". Draw more units, or use --design shuffled.'
            )


def _about(strata: tuple[Stratum, ...]) -> str:
    if len(strata) == 1:
        return ""
    counts = [stratum.random_count for stratum in strata]
    span = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
    certain = sum(int(np.sum(stratum.pi >= 1)) for stratum in strata)
    return f"Each of the {len(strata):,} strata has {span} drawn at random. Certain units in all: {certain:,}."
