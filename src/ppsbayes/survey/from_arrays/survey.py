"""The sample's own columns, and all the parts put together."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.answers.choices import as_choices
from ppsbayes.survey.columns import Survey
from ppsbayes.survey.combinations import check_lists, check_roles
from ppsbayes.survey.design.array_columns import column_of, label_of, name_of, numbers_in
from ppsbayes.survey.design.domain_labels import sizes_by_cell
from ppsbayes.survey.design.strata import PerStratum
from ppsbayes.survey.design.stratum_table import StratumTable
from ppsbayes.survey.design.unflagged import named_like_hits
from ppsbayes.survey.design.units import Column, Units
from ppsbayes.survey.flags import ARGUMENTS
from ppsbayes.survey.frame.listing import Listing
from ppsbayes.survey.from_arrays.frame import listing_from
from ppsbayes.survey.from_arrays.labels import comparisons_from, labels_from
from ppsbayes.survey.from_arrays.outcomes import Wanted, outcomes_from, ratios_from
from ppsbayes.survey.from_arrays.weighted import margins_from, replicates_from, unnamed_in
from ppsbayes.survey.options import DesignOptions
from ppsbayes.survey.places import Places
from ppsbayes.survey.roles import IDS, LABELS, NUMBERS, PROBABILITIES, ROLES, STRATUM_TOTALS, TOTALS, in_sample
from ppsbayes.survey.weighted.replicates import ReplicateColumns

_INPUTS = ("frame", "stratum_table", "margins", "replicate_weights")  # tables of their own


def survey_from_arrays(y: Any, *, data: Any = None, **arguments: Any) -> Survey:
    """The arguments are those of `ppsbayes.fit` that describe the sample, which `SampleColumns` declares."""
    if unknown := [name for name in arguments if name not in ARGUMENTS]:
        raise TypeError(f"{unknown[0]} is not a role.")
    given = {role: value for role, value in arguments.items() if role in ROLES and value is not None}
    ratios = ratios_from(arguments.get("ratios"))
    comparisons = comparisons_from(arguments.get("comparisons"))
    covariates = _covariates(arguments.get("covariates"))
    audit = bool(arguments.get("audit"))
    options = _design_options(arguments)
    inputs = {name: arguments[name] for name in _INPUTS if arguments.get(name) is not None}
    chosen = {"covariates": covariates, "audit": audit, "comparisons": comparisons}
    in_use = [name for name, value in chosen.items() if value]
    check_roles([*given, *inputs, *in_use, *options.model_dump(exclude_defaults=True)], PROBABILITIES)
    check_lists(ratios, covariates)
    missing = arguments.get("missing", "refuse")
    if missing not in ("refuse", "at-random"):
        raise InputError(f'missing must be "refuse" or "at-random", not "{missing}".')

    listing = listing_from(inputs["frame"], given, covariates) if "frame" in inputs else None
    by_stratum = _stratum_table(inputs["stratum_table"], given) if "stratum_table" in inputs else None
    tabled = by_stratum.values if by_stratum else {}
    own = {role: given[role] for role in in_sample(list(given), framed="frame" in inputs) if role not in tabled}
    wanted = Wanted(
        ratios,
        events=as_choices(arguments.get("event")),
        kinds=as_choices(arguments.get("kind")),
        missing_codes=as_choices(arguments.get("missing_codes")),
    )
    units = _with_cell_sizes(_units(data, y, own, wanted), listing)
    units = replace(units, hits_design=options.hits_design)
    notes: list[str] = []
    if by_stratum:
        strata = listing.strata if listing else units.labels_of("stratum")
        unlabelled: list[dict[str, str]] = [{} for _ in by_stratum.keys]
        units = replace(units, totals={**units.totals, **by_stratum.matched(strata or (), unlabelled, notes)})

    count = units.places.rows.size
    margins = margins_from(data, inputs["margins"], count, notes) if "margins" in inputs else ()
    but_domain = {role: value for role, value in own.items() if role != "domain"}  # which may hold the clusters too
    named = [*units.outcomes, *_names_given(but_domain, count), *(counts.column for counts in margins)]
    replicates = None
    unnamed = None
    if "replicate_weights" in inputs:
        taken = [*named, *_names_given(own, count)]
        replicates = ReplicateColumns(*replicates_from(data, inputs["replicate_weights"], taken, count), options)
    elif not options.unclustered and "cluster" not in given:
        unnamed = unnamed_in(data, named, count)
    return Survey(
        units,
        listing,
        ratios=ratios,
        audit=audit,
        domain_in_strata=_domain_in_strata(given.get("domain"), given.get("stratum"), count),
        missing=missing,
        missing_codes=wanted.missing_codes,
        kind=wanted.kinds,
        event=wanted.events,
        keep_codes=bool(arguments.get("keep_codes")),
        like_hits=_like_hits(data, [*units.outcomes, *(own.get(role) for role in NUMBERS)]),
        notes=notes,
        replicates=replicates,
        margins=margins,
        unnamed=unnamed,
        comparisons=comparisons,
    )


def _covariates(given: Any) -> list[str]:
    if given is None:
        return []
    return [given] if isinstance(given, str) else list(given)


def _design_options(arguments: Mapping[str, Any]) -> DesignOptions:
    given = {name: arguments[name] for name in DesignOptions.model_fields if name in arguments}
    return DesignOptions.checked(given | {"unclustered": bool(given.get("unclustered"))}, "Arguments")


def _units(data: Any, y: Any, roles: Mapping[str, Any], wanted: Wanted) -> Units:
    """`roles` has what was given for the sample's own columns."""
    numbers = {}
    for role in NUMBERS:
        if role in roles:
            name = name_of(roles[role], role)
            numbers[role] = Column(name, numbers_in(column_of(data, roles[role]), name))
    if numbers:
        count = next(iter(numbers.values())).values.size
    elif "cluster" in roles:
        count = next((answers.codes.size for answers in outcomes_from(data, y, wanted).values()), 0)
    else:
        count = len(column_of(data, roles["id"]))
    totals = {role: _per_stratum(data, roles[role], role) for role in TOTALS if role in roles}
    labels = {role: labels_from(data, roles[role], count, role) for role in (*LABELS, *IDS) if role in roles}
    outcomes = outcomes_from(data, y, wanted)
    return Units(Places("Sample", np.arange(1, count + 1)), outcomes, numbers, totals, labels)


def _per_stratum(data: Any, given: Any, name: str) -> PerStratum:
    if isinstance(given, Mapping):
        return dict(zip(map(label_of, given), numbers_in(list(given.values()), name).tolist(), strict=True))
    values = column_of(data, given)
    return numbers_in(values, name) if np.ndim(values) else float(numbers_in([values], name)[0])


def _stratum_table(given: Any, roles: Mapping[str, Any]) -> StratumTable:
    stratum = roles["stratum"]
    columns = getattr(stratum, "columns", stratum if isinstance(stratum, list | tuple) else [stratum])
    strata = [name_of(one, "") for one in columns]
    if not strata or "" in strata or len(set(strata)) < len(strata):
        raise InputError("With stratum_table, stratum must name its columns, which both tables have.")
    wanted = {role: roles[role] for role in STRATUM_TOTALS if isinstance(roles.get(role), str)}
    if isinstance(given, str | os.PathLike):
        table = StratumTable.read(Path(given), strata, wanted)
    else:
        table = StratumTable.of(given, strata, wanted)
    table.refuse_if_unused()
    return table


def _with_cell_sizes(units: Units, listing: Listing | None) -> Units:
    column = listing.domain if listing else units.labels.get("domain")
    given = units.totals.get("domain_size")
    if column is None or len(column.columns) < 2 or not isinstance(given, Mapping):
        return units
    return replace(units, totals={**units.totals, "domain_size": sizes_by_cell(given, column)})


def _domain_in_strata(domain: Any, stratum: Any, count: int) -> bool:
    def listed(given: Any) -> list[Any]:
        return list(given) if isinstance(given, list | tuple) and len(given) != count else [given]

    strata = [name for name in listed(stratum) if isinstance(name, str)]
    return all(isinstance(name, str) and name in strata for name in listed(domain))


def _like_hits(data: Any, used: list[Any]) -> dict[str, Floats]:
    names = named_like_hits(getattr(data, "columns", ()), used)
    numeric = [name for name in names if getattr(data[name], "dtype", np.dtype("O")).kind in "iuf"]
    return {name: numbers_in(data[name], name) for name in numeric}


def _names_given(roles: Mapping[str, Any], count: int) -> list[str]:
    """Of the columns that have a role."""
    names = []
    for given in roles.values():
        several = isinstance(given, list | tuple) and len(given) != count
        names += [name_of(one, "") for one in (given if several else [given])]
        names += map(str, getattr(given, "columns", ()))
    return names
