"""Stage 3: the quantities of every drawn population, SIR without replacement, and parts combined draw by draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppsbayes.errors import RunError
from ppsbayes.methods.model import STRATUM_TOTALS, UNSAMPLED_Y
from ppsbayes.numerics.arrays import Arrays, Floats, Integers, rows_within, spans, stack_blocks
from ppsbayes.numerics.diagnostics import normalised_weights
from ppsbayes.numerics.resampling import systematic, without_replacement
from ppsbayes.numerics.streams import stream
from ppsbayes.quantities import GINI, Quantities, sorted_quantiles
from ppsbayes.settings import Settings
from ppsbayes.stages.blocks import Workers, map_blocks
from ppsbayes.stages.populations import PartPopulations, PickedPopulations
from ppsbayes.stages.sorting import sort_columns
from ppsbayes.store.records import (
    DISTRIBUTION,
    DISTRIBUTION_LEVELS,
    PartPosterior,
    Posterior,
    requested_quantities,
    stream_key,
)
from ppsbayes.survey.outcome import Outcome

Weighted = tuple[PartPopulations, Arrays]  # one part's chains and their weights

_BY_STRATUM = "by_stratum"  # (draws, quantities, strata), while a part of several strata is measured
_EXPECTATION = "superpopulation_mean"


def resample(
    parts: Sequence[Weighted], settings: Settings, workers: Workers, check_model: bool = True
) -> Posterior | None:
    """The posterior, on rank 0. The other ranks help with the populations and get None."""
    sources, measured, first = [source for source, _ in parts], [], 0
    for source in sources:
        measured.append(_measure_part(source, requested_quantities(settings), workers, first))
        first += len(source.blocks)
    if not workers.ranks.is_root:
        return None
    fitted = [
        _part_posterior(*part, values, settings, check_model) for part, values in zip(parts, measured, strict=True)
    ]
    posterior = Posterior(sources[0].chains[0].method, settings, fitted, {}, [])
    return _combined(posterior, sources) if len(parts) > 1 else posterior


def _measure(populations: Floats, quantities: Quantities, edges: Integers | None = None) -> Arrays:
    """This sorts the populations. `edges` bound their strata."""
    by_stratum = {}
    if edges is not None and edges.size > 2:
        for start, stop in zip(edges.tolist(), edges[1:].tolist(), strict=False):
            sort_columns(populations, start, stop)
        by_stratum[_BY_STRATUM] = quantities.evaluate_runs(populations, edges)
    sort_columns(populations, 0, populations.shape[1])
    values = dict(zip(quantities.names, quantities.evaluate(populations).T.copy(), strict=True))
    return values | {DISTRIBUTION: sorted_quantiles(populations, DISTRIBUTION_LEVELS).copy()} | by_stratum


def _measure_part(source: PartPopulations, quantities: Quantities, workers: Workers, first: int) -> Arrays:
    return map_blocks(
        source.blocks, lambda block: _measure(source.of_block(block), quantities, source.edges), workers, first
    )


def _expected_totals(outcome: Outcome, means: Floats) -> Floats:
    """(draws, strata), from the model's E(Y) in the open strata. Where y is known, it stands in for its expectation."""
    strata = outcome.strata
    every = np.tile([s.y.mean() if s.y.size and not s.unsampled_count else 0.0 for s in strata], (len(means), 1))
    every[:, [s.unsampled_count > 0 for s in strata]] = means
    return np.array([s.modelled_count for s in strata]) * every + [s.certain_y.sum() for s in strata]


def _part_posterior(
    source: PartPopulations, weights: Arrays, measured: Arrays, settings: Settings, check_model: bool
) -> PartPosterior:
    outcome, model, chains, log_weight = source.outcome, source.model, source.chains, weights["log_weight"]
    if not np.isfinite(measured["total"]).all():
        raise RunError(f"The {chains[0].model} model drew a population of {outcome.label} whose total is not a number.")
    draws = stack_blocks([chain.block(without=UNSAMPLED_Y) for chain in chains])
    names, by_stratum = requested_quantities(settings).names, {}
    totals = measured[_BY_STRATUM][:, names.index("total")] if _BY_STRATUM in measured else measured["total"][:, None]
    parameters = model.parameters(draws | {STRATUM_TOTALS: totals[:, [s.unsampled_count > 0 for s in outcome.strata]]})
    expected = _expected_totals(outcome, parameters[_EXPECTATION])
    if _BY_STRATUM in measured:
        by_stratum = dict(zip(names, measured.pop(_BY_STRATUM).swapaxes(0, 1), strict=True))
        by_stratum[_EXPECTATION] = expected / np.diff(source.edges)
    iterates = measured | parameters | {_EXPECTATION: expected.sum(axis=1) / outcome.population_size}
    notes = [chains[0].note] * bool(chains[0].note) + model.notes()
    if np.isnan(iterates.get(GINI, 0.0)).any():
        del iterates[GINI]
        by_stratum.pop(GINI, None)
        notes.append("The Gini coefficient is left out: it is not defined where values can be negative.")

    rng = stream(settings.seed, "resample", stream_key(outcome))
    resampled = without_replacement(log_weight, settings.resamples, rng)
    cautions = model.cautions(draws, normalised_weights(log_weight)) + _error_cautions(weights, settings)
    checks: Arrays = {}
    band: Arrays = {}
    if check_model:
        rows = systematic(log_weight, model.checked_draws, rng)
        checks, band = model.check({name: values[rows] for name, values in draws.items()}, rng)
    return PartPosterior(
        outcome=outcome,
        model=chains[0].model,
        traits=model.traits,
        iterates=iterates,
        by_stratum=by_stratum,
        log_weight=log_weight,
        chain=np.repeat([chain.index for chain in chains], [len(chain) for chain in chains]),
        resampled=resampled,
        notes=notes,
        cautions=cautions,
        checks=checks,
        band=band,
    )


def _error_cautions(weights: Arrays, settings: Settings) -> list[str]:
    if "error" not in weights or weights["error"].max() <= 2.0 * settings.tolerance:
        return []
    return [
        f"log C has an error of up to {weights['error'].max():.2g}, and the tolerance is {settings.tolerance:g}. "
        "Use --constant fourier."
    ]


def _combined(posterior: Posterior, sources: Sequence[PartPopulations]) -> Posterior:
    """Parts are independent, so any pairing of their draws is a draw from the joint posterior."""
    settings, parts = posterior.settings, posterior.parts
    if any(part.traits.averaged for part in parts):
        picks = [part.resampled for part in parts]
    else:
        count = max(part.log_weight.size for part in parts)
        picks = [
            systematic(p.log_weight, count, stream(settings.seed, "combine", stream_key(p.outcome))) for p in parts
        ]
    populations, quantities = PickedPopulations(sources, picks), requested_quantities(settings)
    slabs = spans(populations.shape[0], rows_within(2**18, populations.shape[1], 250))
    combined = stack_blocks([_measure(populations[rows], quantities) for rows in slabs])
    totals = [p.outcome.population_size * p.iterates[_EXPECTATION][rows] for p, rows in zip(parts, picks, strict=True)]
    combined[_EXPECTATION] = np.sum(totals, axis=0) / populations.shape[1]
    return replace(posterior, combined=combined, picks=picks)
