"""One replicate: a population, a sample, and every method's answer beside the truth."""

import math
from typing import Any

import numpy as np

from ppsbayes.drawing.models import Models
from ppsbayes.errors import InputError, RunError
from ppsbayes.methods.design_based import DESIGN_METHODS
from ppsbayes.numerics.streams import derive_seed, stream
from ppsbayes.populations.measure import measure_units
from ppsbayes.quantities import UNITS
from ppsbayes.running.in_memory import fit_outcome
from ppsbayes.settings import Settings
from ppsbayes.stages.summarize import fit_ignorable
from ppsbayes.store.records import requested_quantities
from ppsbayes.study.population import Population
from ppsbayes.study.sampling import simulate_population
from ppsbayes.study.scenarios import Scenario
from ppsbayes.study.scores import DOMAIN_TOTAL, RATIO_OVER
from ppsbayes.summary.comparators import design_ratio_rows, design_rows, ignorable_rows
from ppsbayes.summary.outcome_rows import judged
from ppsbayes.summary.posterior_rows import posterior_rows
from ppsbayes.summary.ratios import judged_ratios, ratio_rows
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome

_LOCATIONS = ("estimate", "lower", "upper", "hpd_lower", "hpd_upper")
_ROUNDING = 1e-11
Key = tuple[str, str]  # a quantity, and its domain if it has one
Truths = dict[Key, tuple[float, float]]


def run_replicate(scenario: Scenario, number: int) -> list[dict[str, Any]]:
    """A record for each method and quantity. A method that fails leaves NaN and its message."""
    rng = stream(scenario.settings.seed, "study", scenario.key, number)
    population = scenario.population
    if population is None:
        y, size = simulate_population(scenario.setting, scenario.population_size, scenario.sample_size, rng)
        population = Population.unstratified(y, size, scenario.sample_size)
    outcomes, redraws = population.draw(scenario.design, rng)
    outcome = outcomes[0]
    settings = scenario.settings.updated({"seed": derive_seed(scenario.settings.seed, "fit", scenario.key, number)})
    truths = _truths(scenario, population)
    common: dict[str, Any] = {"replicate": number, "redraws": redraws, "sampled": outcome.observed_y.size}
    common |= {"sample_mean": outcome.observed_y.mean(), "corr": population.corr}
    compared = [
        [row for how in DESIGN_METHODS for row in design_rows(one, how, settings, settings.level)] for one in outcomes
    ]
    records = []
    models = Models()
    wanted = [quantity for quantity, _ in truths]
    truths |= _further_truths(population)
    ignorable = () if outcome.weighting else ("ignorable",)  # its units must be independent, and its N known
    for method in (*scenario.methods, *ignorable, *DESIGN_METHODS):
        try:
            rows = _answers(outcomes, method, settings, wanted, compared, models)
            failure = ""
        except (InputError, RunError) as error:
            rows = []
            failure = str(error)
        for key, row in _scored(rows, method, truths, wanted).items():
            truth, rounding = truths[key]
            record = common | {"method": method, "model": row.model, "quantity": key[0], "failure": failure}
            record |= {name: _snapped(getattr(row, name), truth, rounding) for name in _LOCATIONS} | {"truth": truth}
            records.append(
                record | {"sd": row.sd, "ess": row.ess, "weights_ess_share": row.weights_ess, "reliable": row.reliable}
            )
    return records


def _truths(scenario: Scenario, population: Population) -> Truths:
    """Each quantity that the population has, and how far rounding alone could take an answer from it."""
    quantities = requested_quantities(scenario.settings)
    y = population.y
    scales = {"total": float(np.abs(y).sum()), "mean": float(np.abs(y).mean())}
    truths = {}
    for name, value in measure_units(y, quantities).items():
        if not math.isnan(value):
            rounding = _ROUNDING * scales.get(name, abs(value))
            truths[name, ""] = (_snapped(value, 0.0, rounding), rounding)
    if scenario.setting:
        truths["superpopulation_mean", ""] = (math.exp(scenario.setting[0] + 0.5 * scenario.setting[1] ** 2), 0.0)
    return truths


def _further_truths(population: Population) -> Truths:
    """Of the domains' totals and the ratios."""
    y = population.y
    register = population.register
    truths = {}
    if register and register.domain is not None:
        totals, scales = (np.bincount(register.domain, values).tolist() for values in (y, _ROUNDING * np.abs(y)))
        truths = {(DOMAIN_TOTAL, label): (totals[d], scales[d]) for d, label in enumerate(register.labels)}
    for other in population.below:
        ratio = float(y.sum() / other.y.sum())
        truths[RATIO_OVER + other.name, ""] = (ratio, _ROUNDING * abs(ratio))
    return truths


def _scored(rows: list[Row], method: str, truths: Truths, wanted: list[str]) -> dict[Key, Row]:
    """A domain that a method has no row for counts as a total of 0, as it would in a published table."""

    def constant(value: float) -> Row:
        return Row("", "", method, "", value, value, value, value, hpd_lower=value, hpd_upper=value)

    keys = [key for key in truths if method != "ignorable" or key[0] in wanted]
    if not rows:
        return {key: constant(math.nan) for key in keys}
    found = {(RATIO_OVER + row.pair[1] if row.pair else row.quantity, ""): row for row in rows if row.overall}
    found.pop((UNITS, ""), None)  # not scored: it is exact wherever a cluster's size is its number of units
    totals = {row.domain: row for row in rows if row.domain and row.quantity == "total"}
    return found | {key: totals.get(key[1]) or constant(0.0) for key in keys if key[1]}


def _snapped(value: float, target: float, rounding: float) -> float:
    """Or an exact estimator would miss the truth, and a ratio to its error would be noise."""
    return target if abs(value - target) <= rounding else value


def _answers(
    outcomes: list[Outcome],
    method: str,
    settings: Settings,
    wanted: list[str],
    compared: list[list[Row]],
    models: Models,
) -> list[Row]:
    """Of the first outcome, and its ratios over the others.

    A fitted method is checked and judged as in any fit, so that its flags are the ones a user would see.
    """
    outcome = outcomes[0]
    level = settings.level
    if method in DESIGN_METHODS:
        own = [[row for row in rows if row.method == method] for rows in compared]
        return _with_ratios(own, [design_ratio_rows(outcome, other, method, level) for other in outcomes[1:]], outcomes)
    if method == "ignorable":
        ignorable = fit_ignorable(outcome, settings)
        if ignorable is None:
            return []
        rows = ignorable_rows(outcome, ignorable, level, wanted)
        draws = ignorable.settings.draws
    else:
        fits = [fit_outcome(one, method, settings, models=models)[0] for one in outcomes]
        own = [
            judged(posterior_rows(fit, level, wanted), theirs, fit, level)
            for fit, theirs in zip(fits, compared, strict=True)
        ]
        rows = _with_ratios(own, [ratio_rows(fits[0], fit, level) for fit in fits[1:]], outcomes)
        draws = fits[0].parts[0].log_weight.size
    for row in rows:
        row.weights_ess /= draws
        if "ignorable" in (method, row.model):  # the paper averages its draws
            row.estimate = row.posterior_mean
    return rows


def _with_ratios(own: list[list[Row]], ratios: list[list[Row]], outcomes: list[Outcome]) -> list[Row]:
    rows = list(own[0])
    for found, below, other in zip(ratios, own[1:], outcomes[1:], strict=True):
        rows += judged_ratios(found, (outcomes[0].name, other.name), own[0] + below)
    return rows
