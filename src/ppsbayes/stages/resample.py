"""Stage 3: the quantities of every drawn population, SIR without replacement, and parts combined draw by draw."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ppsbayes.drawing.drawn import PartPopulations, PickedPopulations
from ppsbayes.drawing.models import Models
from ppsbayes.drawing.predictions import check_predictable, predict
from ppsbayes.drawing.written import check_writable
from ppsbayes.errors import RunError
from ppsbayes.methods.choice import parts_of
from ppsbayes.methods.model import EXPECTATION, UNSAMPLED_Y
from ppsbayes.numerics.arrays import Arrays, Floats, Integers, rows_within, spans, stack_blocks
from ppsbayes.numerics.diagnostics import normalised_weights
from ppsbayes.numerics.resampling import systematic, without_replacement
from ppsbayes.numerics.streams import stream
from ppsbayes.parallel.blocks import Block, Pass, Workers, map_blocks, map_together
from ppsbayes.populations.measure import BY_DOMAIN, BY_STRATUM, Measurer, measure
from ppsbayes.populations.rows import WeightedRows
from ppsbayes.quantities import GINI, UNITS, Quantities
from ppsbayes.settings import Settings
from ppsbayes.stages.weights import Weighted, weighted_part
from ppsbayes.store.journal import Journal
from ppsbayes.store.records import PartPosterior, Posterior, requested_quantities, stream_key
from ppsbayes.survey.outcome import Outcome

_RAKED = 1e-9  # the relative spread of draws that only raking and rounding explain
_KNOWN_DIGITS = 10
_BLOCK_VALUES = 2**18
_BLOCK_ROWS = 250


class Fitting(NamedTuple):
    """One outcome by one method, on its way to a posterior."""

    parts: Sequence[Weighted]
    settings: Settings
    workers: Workers

    @classmethod
    def in_memory(cls, outcome: Outcome, method: str, settings: Settings, models: Models) -> Self:
        """Runs the chains and weights of each part."""
        parts = [weighted_part(part, method, settings, models) for part in parts_of(method, outcome)]
        return cls(parts, settings, Workers())


def resample(fittings: Sequence[Fitting], label: str = "", check_model: bool = True) -> list[Posterior]:
    """Their posteriors, on rank 0. The other ranks help with the populations and get none.

    They go through their blocks side by side, so that what their models share is drawn once for a block.
    """
    for parts, settings, _ in fittings:
        source = parts[0][0]
        check_predictable(source.outcome, source.chains[0].method, settings)
        if settings.keep_populations:
            check_writable(source.outcome)
    passes = [_passes(fitting) for fitting in fittings]
    measured: list[list[Arrays]] = [[] for _ in fittings]
    for part in range(max(map(len, passes))):
        places = [place for place, own in enumerate(passes) if part < len(own)]
        results = map_together([passes[place][part] for place in places], fittings[0].workers.ranks, label)
        for place, result in zip(places, results, strict=True):
            measured[place].append(result)
    found = [_posterior(*pair, check_model) for pair in zip(fittings, measured, strict=True)]
    return [posterior for posterior in found if posterior]


def _passes(fitting: Fitting) -> list[Pass]:
    quantities = requested_quantities(fitting.settings)
    passes = []
    first = 0
    for source, _ in fitting.parts:
        passes.append(_measuring(source, quantities, fitting.workers.journal, first))
        first += len(source.blocks)
    return passes


def _posterior(fitting: Fitting, measured: Sequence[Arrays], check_model: bool) -> Posterior | None:
    parts, settings, workers = fitting
    sources = [source for source, _ in parts]
    method = sources[0].chains[0].method
    quantities = requested_quantities(settings)
    first = sum(len(source.blocks) for source in sources)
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
        totals = [size * p.iterates[EXPECTATION][rows] for size, p, rows in zip(sizes, fitted, picks, strict=True)]
        combined[EXPECTATION] = np.sum(totals, axis=0) / sum(sizes)
    return Posterior(method, settings, fitted, combined, picks, predictions)


def _measuring(source: PartPopulations, quantities: Quantities, journal: Journal, first: int) -> Pass:
    outcome = source.outcome
    groups = len(outcome.strata), len(outcome.domains.labels) if outcome.domains else 0
    margins = [margin.places for margin in outcome.domains.margins] if outcome.domains else []
    measurer = Measurer(quantities, *groups, margins, with_units=bool(outcome.weighting))
    return Pass(source.blocks, lambda block: measurer(source.of_block(block)), journal, first)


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
    populations = PickedPopulations(sources, picks)
    slabs = spans(populations.shape[0], rows_within(_BLOCK_VALUES, populations.shape[1], _BLOCK_ROWS))
    blocks = [Block(sources[0].chains[0], rows) for rows in slabs]  # only their rows are used, which are of `picks`
    return map_blocks(
        blocks, lambda block: measure(WeightedRows.of(populations[block.rows]), quantities), workers, first
    )


def _resampled(outcome: Outcome, log_weight: Floats, settings: Settings) -> tuple[Integers, Generator]:
    """The iterates that SIR draws, and the rest of its stream."""
    rng = stream(settings.seed, "resample", stream_key(outcome))
    return without_replacement(log_weight, settings.resamples, rng), rng


def _part_posterior(
    source: PartPopulations, weights: Arrays, measured: Arrays, settings: Settings, check_model: bool
) -> PartPosterior:
    outcome = source.outcome
    model = source.model
    chains = source.chains
    log_weight = weights["log_weight"]
    failure = model.failure()
    if not np.isfinite(measured["total"]).all():
        failure = f"The {chains[0].model} model drew a population of {outcome.label} whose total is not a number."
        if not model.traits.tied:
            raise RunError(failure)
    draws = stack_blocks([chain.block(without=UNSAMPLED_Y) for chain in chains])
    names = requested_quantities(settings).names
    by_stratum = _named(names, measured.pop(BY_STRATUM, None))
    by_domain = _named([*names, UNITS], measured.pop(BY_DOMAIN, None))
    means = np.column_stack([(by_stratum or measured)["mean"], measured["mean"]])
    expected = model.superpopulation_means(draws, means)
    if by_stratum:
        by_stratum[EXPECTATION] = expected[:, :-1]
    parameters = {name: values for name, values in model.parameters(draws).items() if name != EXPECTATION}
    iterates = measured | {EXPECTATION: expected[:, -1]} | parameters
    notes = [chains[0].note] if chains[0].note else []
    notes += model.notes()
    if np.isnan(iterates.get(GINI, 0.0)).any():
        del iterates[GINI]
        by_stratum.pop(GINI, None)
        by_domain.pop(GINI, None)
        notes.append("The Gini coefficient is left out: it is not defined where values can be negative.")

    if outcome.weighting:
        iterates = _as_known(iterates, outcome)
        by_domain = _as_known(by_domain, outcome)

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
        failure=failure,
    )


def _as_known(draws: Arrays, outcome: Outcome) -> Arrays:
    """Without what rescaled weights cannot give, and with what margins fix freed of the raking's last digits."""
    found = {}
    for name, values in draws.items():
        if outcome.has_totals or name not in ("total", UNITS):
            spread = np.ptp(values, axis=0)
            fixed = (spread > 0) & (spread <= _RAKED * np.abs(values[0]))
            found[name] = values
            if fixed.any():
                rounded = np.vectorize(lambda value: float(f"{value:.{_KNOWN_DIGITS}g}"))(np.median(values, axis=0))
                found[name] = np.where(fixed, rounded, values)
    return found


def _named(names: Sequence[str], by_group: Floats | None) -> Arrays:
    return {} if by_group is None else dict(zip(names, by_group.swapaxes(0, 1), strict=True))


def _error_cautions(weights: Arrays, settings: Settings) -> list[str]:
    if "error" not in weights or weights["error"].max() <= 2.0 * settings.tolerance:
        return []
    return [
        f"log C has an error of up to {weights['error'].max():.2g}, and the tolerance is {settings.tolerance:g}. "
        "Use --constant fourier."
    ]
