"""One replicate: a population, a sample, and every method's answer beside the truth."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ppsbayes.errors import InputError, RunError
from ppsbayes.limits import MIN_SAMPLE_SIZE
from ppsbayes.methods import resolve_model
from ppsbayes.methods.design_based import DESIGN_METHODS
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.streams import derive_seed, stream
from ppsbayes.settings import Settings
from ppsbayes.stages.in_memory import fit_strata
from ppsbayes.stages.summarize import Row, comparator_settings, design_rows, posterior_rows
from ppsbayes.store.records import requested_quantities
from ppsbayes.study.sampling import draw_units, simulate_population
from ppsbayes.study.scenarios import Scenario
from ppsbayes.survey.probabilities import probabilities_from_sizes
from ppsbayes.survey.sample import Sample

_NUMBERS = ("estimate", "sd", "lower", "upper", "hpd_lower", "hpd_upper", "ess")
_MOST_POISSON_REDRAWS = 1000


def run_replicate(scenario: Scenario, number: int) -> list[dict[str, Any]]:
    """A record for each method and quantity. A method that fails leaves NaN and its message."""
    rng = stream(scenario.settings.seed, "study", scenario.key, number)
    if scenario.frame is None:
        y, size = simulate_population(scenario.setting, scenario.population_size, scenario.sample_size, rng)
    else:
        y, size = scenario.frame
    sample, redraws = _draw_sample(y, size, scenario, rng)
    settings = scenario.settings.updated({"seed": derive_seed(scenario.settings.seed, "fit", scenario.key, number)})
    quantities = requested_quantities(settings)
    truths = dict(zip(quantities.names, quantities.evaluate(np.sort(y)[None])[0], strict=True))
    if scenario.setting:
        truths["superpopulation_mean"] = math.exp(scenario.setting[0] + 0.5 * scenario.setting[1] ** 2)
    common: dict[str, Any] = {"replicate": number, "redraws": redraws, "sampled": sample.observed_y.size}
    common |= {"sample_mean": sample.observed_y.mean(), "corr": np.corrcoef(y, size)[0, 1] if np.ptp(size) else 0.0}
    records = []
    fitted: dict[str, list[Row]] = {}
    for method in (*scenario.methods, "ignorable", *DESIGN_METHODS):
        failure = ""
        try:
            rows = _answers(sample, method, settings, list(truths), fitted)
        except (InputError, RunError) as error:
            failure, rows = (
                str(error),
                [Row("", "", method, name, math.nan, math.nan, math.nan, math.nan) for name in truths],
            )
        for row in rows:
            record = common | {"method": method, "model": row.model, "quantity": row.quantity, "failure": failure}
            record |= {name: getattr(row, name) for name in _NUMBERS} | {"truth": truths[row.quantity]}
            records.append(record | {"weights_ess_share": row.weights_ess})
    return records


def _draw_sample(y: Floats, size: Floats, scenario: Scenario, rng: Generator) -> tuple[Sample, int]:
    """Also the number of Poisson samples thrown back as too small to fit."""
    pi, cap = probabilities_from_sizes(size, float(size.sum()), scenario.sample_size)
    expected, poisson = float(scenario.sample_size - np.sum(pi >= 1)), scenario.design == "poisson"
    for redraws in range(_MOST_POISSON_REDRAWS):
        units = draw_units(pi, scenario.design, rng)
        random = units[pi[units] < 1]
        sample = Sample(y[random], pi[random], y[pi >= 1], y.size, expected, poisson, cap)
        if not poisson or random.size >= MIN_SAMPLE_SIZE:
            return sample, redraws
    return sample, _MOST_POISSON_REDRAWS


def _answers(
    sample: Sample, method: str, settings: Settings, wanted: list[str], fitted: dict[str, list[Row]]
) -> list[Row]:
    """`fitted` holds the models run so far: `auto` gives just what its chosen model gives."""
    if method in DESIGN_METHODS:
        return design_rows([sample], method, settings, settings.level)
    model = resolve_model(method, sample, settings)[0]
    if model not in fitted:
        used = comparator_settings(settings, sample.population_size) if model == "ignorable" else settings
        posterior = fit_strata([sample], model, used, check_model=False)[0]
        fitted[model] = posterior_rows(posterior, settings.level, wanted)
        for row in fitted[model]:
            row.weights_ess /= posterior.strata[0].log_weight.size
            if model == "ignorable":  # the paper averages its draws
                row.estimate = row.posterior_mean
    return fitted[model]
