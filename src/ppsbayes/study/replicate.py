"""One replicate: a population, a sample, and every method's answer beside the truth."""

import math
from typing import Any

import numpy as np

from ppsbayes.errors import InputError, RunError
from ppsbayes.methods.design_based import DESIGN_METHODS
from ppsbayes.numerics.streams import derive_seed, stream
from ppsbayes.settings import Settings
from ppsbayes.stages.comparators import comparator_settings, design_rows, ignorable_rows
from ppsbayes.stages.in_memory import fit_outcome
from ppsbayes.stages.models import Models
from ppsbayes.stages.posterior_rows import posterior_rows
from ppsbayes.stages.rows import Row
from ppsbayes.stages.summarize import judged
from ppsbayes.store.records import requested_quantities
from ppsbayes.study.population import Population
from ppsbayes.study.sampling import simulate_population
from ppsbayes.study.scenarios import Scenario
from ppsbayes.survey.outcome import Outcome

_LOCATIONS = ("estimate", "lower", "upper", "hpd_lower", "hpd_upper")
_ROUNDING = 1e-11


def run_replicate(scenario: Scenario, number: int) -> list[dict[str, Any]]:
    """A record for each method and quantity. A method that fails leaves NaN and its message."""
    rng, population = stream(scenario.settings.seed, "study", scenario.key, number), scenario.population
    if population is None:
        y, size = simulate_population(scenario.setting, scenario.population_size, scenario.sample_size, rng)
        population = Population.unstratified(y, size, scenario.sample_size)
    outcome, redraws = population.draw(scenario.design, rng)
    settings = scenario.settings.updated({"seed": derive_seed(scenario.settings.seed, "fit", scenario.key, number)})
    truths = _truths(scenario, population)
    common: dict[str, Any] = {"replicate": number, "redraws": redraws, "sampled": outcome.observed_y.size}
    common |= {"sample_mean": outcome.observed_y.mean(), "corr": population.corr}
    compared = [row for method in DESIGN_METHODS for row in design_rows(outcome, method, settings, settings.level)]
    records, models = [], Models()
    for method in (*scenario.methods, "ignorable", *DESIGN_METHODS):
        try:
            rows, failure = _answers(outcome, method, settings, list(truths), compared, models), ""
        except (InputError, RunError) as error:
            rows, failure = [], str(error)
        empty = (Row("", "", method, name, math.nan, math.nan, math.nan, math.nan) for name in truths)
        for row in [row for row in rows if not row.stratum] or empty:
            truth, rounding = truths[row.quantity]
            record = common | {"method": method, "model": row.model, "quantity": row.quantity, "failure": failure}
            record |= {name: _snapped(getattr(row, name), truth, rounding) for name in _LOCATIONS} | {"truth": truth}
            records.append(
                record | {"sd": row.sd, "ess": row.ess, "weights_ess_share": row.weights_ess, "reliable": row.reliable}
            )
    return records


def _truths(scenario: Scenario, population: Population) -> dict[str, tuple[float, float]]:
    """Each quantity that the population has, and how far rounding alone could take an answer from it."""
    quantities, y = requested_quantities(scenario.settings), population.y
    scales = {"total": float(np.abs(y).sum()), "mean": float(np.abs(y).mean())}
    truths = {}
    for name, value in zip(quantities.names, quantities.evaluate(np.sort(y)[None])[0].tolist(), strict=True):
        if not math.isnan(value):
            rounding = _ROUNDING * scales.get(name, abs(value))
            truths[name] = (_snapped(value, 0.0, rounding), rounding)
    if scenario.setting:
        truths["superpopulation_mean"] = (math.exp(scenario.setting[0] + 0.5 * scenario.setting[1] ** 2), 0.0)
    return truths


def _snapped(value: float, target: float, rounding: float) -> float:
    """Or an exact estimator would miss the truth, and a ratio to its error would be noise."""
    return target if abs(value - target) <= rounding else value


def _answers(
    outcome: Outcome, method: str, settings: Settings, wanted: list[str], compared: list[Row], models: Models
) -> list[Row]:
    """A fitted method is checked and judged as in any fit, so that its flags are the ones a user would see."""
    if method in DESIGN_METHODS:
        return [row for row in compared if row.method == method]
    if method == "ignorable":
        rows = ignorable_rows(outcome, settings, settings.level, wanted)
        draws = comparator_settings(settings, outcome.population_size).draws
    else:
        posterior = fit_outcome(outcome, method, settings, models=models)[0]
        rows = judged(posterior_rows(posterior, settings.level, wanted), compared, posterior, settings.level)
        draws = posterior.parts[0].log_weight.size
    for row in rows:
        row.weights_ess /= draws
        if "ignorable" in (method, row.model):  # the paper averages its draws
            row.estimate = row.posterior_mean
    return rows
