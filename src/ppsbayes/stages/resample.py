"""Stage 3: the quantities of every drawn population, SIR without replacement, and parts combined draw by draw."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ppsbayes.drawing.drawn import PLACES, PartPopulations, PickedPopulations, Y
from ppsbayes.drawing.predictions import check_predictable, predict
from ppsbayes.errors import RunError
from ppsbayes.methods.model import STRATUM_TOTALS, UNSAMPLED_Y
from ppsbayes.numerics.arrays import Arrays, Floats, Integers, keep_freed_memory, rows_within, spans, stack_blocks
from ppsbayes.numerics.diagnostics import normalised_weights
from ppsbayes.numerics.resampling import systematic, without_replacement
from ppsbayes.numerics.streams import stream
from ppsbayes.parallel.blocks import Block, Workers, map_blocks
from ppsbayes.populations.measure import BY_DOMAIN, BY_STRATUM, Room, measure, measure_domains
from ppsbayes.populations.measure_sets import measure_sets
from ppsbayes.quantities import GINI, UNITS, Quantities
from ppsbayes.settings import Settings
from ppsbayes.store.records import PartPosterior, Posterior, requested_quantities, stream_key
from ppsbayes.survey.outcome import Outcome

Weighted = tuple[PartPopulations, Arrays]  # one part's chains and their weights

_EXPECTATION = "superpopulation_mean"


def resample(
    parts: Sequence[Weighted], settings: Settings, workers: Workers, check_model: bool = True
) -> Posterior | None:
    """The posterior, on rank 0. The other ranks help with the populations and get None."""
    sources, measured, first = [source for source, _ in parts], [], 0
    method, quantities = sources[0].chains[0].method, requested_quantities(settings)
    check_predictable(sources[0].outcome, method, settings)
    keep_freed_memory()
    for source in sources:
        measured.append(_measure_part(source, quantities, workers, first))
        first += len(source.blocks)
    picks = _picks(parts, settings) if len(parts) > 1 else []
    combined = _measure_together(sources, picks, quantities, workers, first) if picks else {}
    predictions = predict(sources[0], settings.level, workers) if settings.predictions else {}
    if not workers.ranks.is_root:
        return None
    fitted = [
        _part_posterior(*part, values, settings, check_model) for part, values in zip(parts, measured, strict=True)
    ]
    if combined:
        sizes = [part.outcome.population_size for part in fitted]
        totals = [size * p.iterates[_EXPECTATION][rows] for size, p, rows in zip(sizes, fitted, picks, strict=True)]
        combined[_EXPECTATION] = np.sum(totals, axis=0) / sum(sizes)
    return Posterior(method, settings, fitted, combined, picks, predictions)


def _measure_part(source: PartPopulations, quantities: Quantities, workers: Workers, first: int) -> Arrays:
    room = Room()

    def compute(block: Block) -> Arrays:
        drawn, domains = source.of_block(block), source.outcome.domains
        if source.copies is not None:
            return measure_sets(drawn[Y], source.copies, quantities, room, source.drawn_edges)
        found = measure(drawn[Y], quantities, room, source.edges)
        if domains:
            found |= measure_domains(drawn[Y], drawn[PLACES], len(domains.labels), quantities, room)
        return found

    return map_blocks(source.blocks, compute, workers, first)


def _picks(parts: Sequence[Weighted], settings: Settings) -> list[Integers]:
    """Parts are independent, so any pairing of their draws is a draw from the joint posterior."""
    weights = [(source.outcome, weights["log_weight"]) for source, weights in parts]
    if any(source.model.traits.averaged for source, _ in parts):
        return [_resampled(*part, settings)[0] for part in weights]
    count = max(log_weight.size for _, log_weight in weights)
    return [systematic(log_weight, count, stream(settings.seed, "combine", stream_key(o))) for o, log_weight in weights]


def _measure_together(
    sources: Sequence[PartPopulations], picks: list[Integers], quantities: Quantities, workers: Workers, first: int
) -> Arrays:
    populations, room = PickedPopulations(sources, picks), Room()
    slabs = spans(populations.shape[0], rows_within(2**18, populations.shape[1], 250))
    blocks = [Block(sources[0].chains[0], rows) for rows in slabs]  # only their rows are used, which are of `picks`
    return map_blocks(blocks, lambda block: measure(populations[block.rows], quantities, room), workers, first)


def _resampled(outcome: Outcome, log_weight: Floats, settings: Settings) -> tuple[Integers, Generator]:
    """The iterates that SIR draws, and the rest of its stream."""
    rng = stream(settings.seed, "resample", stream_key(outcome))
    return without_replacement(log_weight, settings.resamples, rng), rng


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
    totals = measured[BY_STRATUM][:, names.index("total")] if BY_STRATUM in measured else measured["total"][:, None]
    parameters = model.parameters(draws | {STRATUM_TOTALS: totals[:, [s.unsampled_count > 0 for s in outcome.strata]]})
    expected = _expected_totals(outcome, parameters[_EXPECTATION])
    if BY_STRATUM in measured:
        by_stratum = dict(zip(names, measured.pop(BY_STRATUM).swapaxes(0, 1), strict=True))
        by_stratum[_EXPECTATION] = expected / np.diff(source.edges)
    by_domain = (
        dict(zip([*names, UNITS], measured.pop(BY_DOMAIN).swapaxes(0, 1), strict=True)) if outcome.domains else {}
    )
    iterates = measured | parameters | {_EXPECTATION: expected.sum(axis=1) / outcome.population_size}
    notes = [chains[0].note] * bool(chains[0].note) + model.notes()
    if np.isnan(iterates.get(GINI, 0.0)).any():
        del iterates[GINI]
        by_stratum.pop(GINI, None)
        by_domain.pop(GINI, None)
        notes.append("The Gini coefficient is left out: it is not defined where values can be negative.")

    resampled, rng = _resampled(outcome, log_weight, settings)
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
        by_domain=by_domain,
    )


def _error_cautions(weights: Arrays, settings: Settings) -> list[str]:
    if "error" not in weights or weights["error"].max() <= 2.0 * settings.tolerance:
        return []
    return [
        f"log C has an error of up to {weights['error'].max():.2g}, and the tolerance is {settings.tolerance:g}. "
        "Use --constant fourier."
    ]
