"""Stage 3: the quantities of every drawn population, SIR without replacement, and strata combined draw by draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppsbayes.methods import model_checks
from ppsbayes.methods.model import UNSAMPLED_Y
from ppsbayes.numerics.arrays import Arrays, Floats, rows_within, spans, stack_blocks
from ppsbayes.numerics.diagnostics import normalised_weights
from ppsbayes.numerics.resampling import systematic, without_replacement
from ppsbayes.numerics.streams import stream
from ppsbayes.quantities import Quantities, sorted_quantiles
from ppsbayes.settings import Settings
from ppsbayes.stages.blocks import Workers, map_blocks
from ppsbayes.stages.populations import PickedPopulations, StratumPopulations
from ppsbayes.store.records import (
    DISTRIBUTION,
    DISTRIBUTION_LEVELS,
    Chain,
    Posterior,
    StratumPosterior,
    requested_quantities,
)

Weighted = tuple[Sequence[Chain], Arrays]  # one stratum's chains and their weights


def resample(
    strata: Sequence[Weighted], settings: Settings, workers: Workers | None = None, check_model: bool = True
) -> Posterior | None:
    """The posterior, on rank 0. The other ranks help with the populations and get None."""
    workers, quantities = workers or Workers(), requested_quantities(settings)
    sources = [StratumPopulations(chains) for chains, _ in strata]
    measured, first = [], 0
    for source in sources:
        measured.append(_measure_stratum(source, quantities, workers, first))
        first += len(source.blocks)
    if not workers.ranks.is_root:
        return None
    parts = [
        _stratum_posterior(*stratum, source, values, settings, check_model)
        for stratum, source, values in zip(strata, sources, measured, strict=True)
    ]
    posterior = Posterior(strata[0][0][0].method, settings, parts, {}, [])
    return _combined(posterior, sources) if len(parts) > 1 else posterior


def _measure(populations: Floats, quantities: Quantities) -> Arrays:
    populations.sort(axis=1)
    values = dict(zip(quantities.names, quantities.evaluate(populations).T.copy(), strict=True))
    return values | {DISTRIBUTION: np.ascontiguousarray(sorted_quantiles(populations, DISTRIBUTION_LEVELS))}


def _measure_stratum(source: StratumPopulations, quantities: Quantities, workers: Workers, first: int) -> Arrays:
    return map_blocks(source.blocks, lambda block: _measure(source.of_block(block), quantities), workers, first)


def _stratum_posterior(
    chains: Sequence[Chain],
    weights: Arrays,
    source: StratumPopulations,
    measured: Arrays,
    settings: Settings,
    check_model: bool,
) -> StratumPosterior:
    sample, model, log_weight = source.sample, source.model, weights["log_weight"]
    draws = stack_blocks([chain.block(without=UNSAMPLED_Y) for chain in chains])
    parameters = model.parameters(draws)
    # The certain units are outside the model, so their known values stand in for their expectation.
    expected_total = sample.modelled_count * parameters["superpopulation_mean"] + sample.certain_y.sum()
    parameters["superpopulation_mean"] = expected_total / sample.population_size
    rng = stream(settings.seed, "resample", sample.stratum)
    resampled = without_replacement(log_weight, settings.resamples, rng)
    cautions = model.cautions(draws, normalised_weights(log_weight))
    if "error" in weights and weights["error"].max() > 2.0 * settings.tolerance:
        cautions.append(
            f"log C has an error of up to {weights['error'].max():.2g}, and the tolerance is {settings.tolerance:g}. "
            "Use --constant fourier."
        )
    checks: Arrays = {}
    band: Arrays = {}
    if check_model:
        rows = systematic(log_weight, model_checks.REPLICATES, rng)
        checks, band = model_checks.check(model, {name: values[rows] for name, values in draws.items()}, rng)
    chain = np.repeat([chain.index for chain in chains], [len(chain) for chain in chains])
    name, note = chains[0].model, chains[0].note
    return StratumPosterior(
        sample, name, note, measured | parameters, log_weight, chain, resampled, cautions, checks, band
    )


def _combined(posterior: Posterior, sources: Sequence[StratumPopulations]) -> Posterior:
    """Strata are independent, so any pairing of their draws is a draw from the joint posterior."""
    settings, strata = posterior.settings, posterior.strata
    if any(source.model.as_published for source in sources):
        picks = [stratum.resampled for stratum in strata]
    else:
        count = max(stratum.log_weight.size for stratum in strata)
        picks = [systematic(s.log_weight, count, stream(settings.seed, "combine", s.sample.stratum)) for s in strata]
    populations, quantities = PickedPopulations(sources, picks), requested_quantities(settings)
    slabs = spans(populations.shape[0], rows_within(2**18, populations.shape[1], 250))
    combined = stack_blocks([_measure(populations[rows], quantities) for rows in slabs])
    totals = [
        s.sample.population_size * s.iterates["superpopulation_mean"][p] for s, p in zip(strata, picks, strict=True)
    ]
    combined["superpopulation_mean"] = np.sum(totals, axis=0) / posterior.population_size
    return replace(posterior, combined=combined, picks=picks)
