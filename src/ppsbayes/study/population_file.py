"""Reading a real population, and checking that the study can sample it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ppsbayes.arguments import flag_name
from ppsbayes.errors import InputError
from ppsbayes.limits import MAX_SAMPLE_SIZE, MIN_SAMPLE_SIZE
from ppsbayes.methods import POSITIVE_ONLY
from ppsbayes.numerics.arrays import Floats
from ppsbayes.study.allocation import FEWEST, allocate
from ppsbayes.study.config import PopulationFile
from ppsbayes.study.population import Population, Stratum
from ppsbayes.study.register import Register
from ppsbayes.survey.answers.choices import events_of, kinds_of
from ppsbayes.survey.answers.kinds import kind_of
from ppsbayes.survey.design.domain_labels import coded_domains
from ppsbayes.survey.design.strata import Strata
from ppsbayes.survey.frame.covariates import predictors_of
from ppsbayes.survey.from_table import labels_of, read_units
from ppsbayes.survey.places import Places

_MOST_EMPTY = 0.05  # of Poisson samples; throwing back more would bias every method


def read_populations(
    source: PopulationFile, sample_size: int, design: str, methods: tuple[str, ...], keep_codes: bool
) -> list[tuple[Population, list[str]]]:
    """One for each outcome, and for any other that stands above a ratio's line, with notes on what was decided."""
    table, answers = read_units(
        Path(source.file), source, [source.size], source.label_columns(), source, (), source.covariates
    )
    labels = labels_of(table, source)
    places, size = Places(table.source, table.rows), table.numbers[source.size]
    places.refuse(~(size > 0), source.size, "the value is missing or not positive, so the unit could not be drawn.")
    whole = Strata.of(labels["stratum"].values if source.stratum else None, places)
    strata = _laid_out(whole, size, sample_size, source.per_stratum)
    positive_only = next((name for name in methods if name in POSITIVE_ONLY), None)
    extras = [name for name in ("domain", "ratios", "covariates", "use_frame") if getattr(source, name)]
    if positive_only and extras:
        raise InputError(f"Method {positive_only} cannot take {flag_name(extras[0])}. Use --method auto.")
    _check_strata(strata, places, design, positive_only)
    remarks, register = list(table.notes), None
    if set(extras) - {"ratios"}:
        order, pi = np.concatenate([stratum.members for stratum in strata]), np.empty(size.size)
        pi[order] = np.concatenate([stratum.pi for stratum in strata])
        names, domain = coded_domains(labels["domain"], places) if source.domain else ([], None)
        predictors = predictors_of(table.covariates, places, remarks)
        register = Register(order, pi, names, domain, predictors, source.use_frame or bool(source.covariates))
    events = events_of(source.event, answers)
    coded = {name: one.coded(name, table.source, events.get(name), keep_codes) for name, one in answers.items()}
    kinds, found = kinds_of(source.kind, coded), {}
    for name, (y, counted, note) in coded.items():
        places.refuse(np.isnan(y), name, "the value is missing, and a study needs the truth for every unit.")
        places.refuse(np.abs(y) > 1e100, name, "is too large to work with.", y)
        if positive_only:
            problem = f"is not positive, as method {positive_only} needs. Use --method auto, which takes any outcome."
            places.refuse(y <= 0, name, problem, y)
        kind_of(y, name, kinds.get(name))  # a stated kind must hold for every unit, not just for most samples
        notes = [f"{table.source}. {text}" for text in [*remarks, note, _about(strata)] if text]
        found[name] = Population(y, size, strata, name, kinds.get(name), counted, register), notes
    below: dict[str, list[Population]] = {name: [] for name in source.y}
    for above, other in dict.fromkeys(source.ratios):
        if found[other][0].y.sum() == 0:
            raise InputError(f'{table.source}: the total of "{other}" is 0, so no ratio over it has a true value.')
        below.setdefault(above, []).append(found[other][0])
    return [(replace(found[name][0], below=tuple(others)), found[name][1]) for name, others in below.items()]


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
