"""Rough CPU seconds of each stage, from docs/performance.md. They decide which pieces share a job, and on what ranks.

A cost reads no setting of a later stage, so such a setting cannot regroup the jobs of an earlier one.
"""

import math

from ppsbayes.methods import TABLE
from ppsbayes.methods.default.copies import rough_count
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome

# For one unit of one sweep, weight or population.
_SWEEP, _POPULATION = 2.2e-7, 6e-8
_CONSTANT = {"genz": 2.8e-6, "fourier": 3e-7}
_COPY = 3  # a row that log draws, in units
_STUDY_STEP, _SUMMARY_UNIT = 1e-6, 1e-5
_PIECE = 0.2  # to build a model and write a file


def _swept_units(part: Outcome, method: str) -> int:
    """Those that its chain and its weights visit. Other models meet no unsampled unit before the resample stage."""
    return part.unsampled_count if TABLE[method].stores_populations else 0


def _drawn_units(outcome: Outcome, method: str) -> int:
    """What one population costs, in units. Without a frame, log draws a few copies of each sampled row."""
    if not TABLE[method].pools:
        return outcome.population_size
    if outcome.frame:
        return _COPY * outcome.population_size
    return _COPY * rough_count(max(outcome.y.size, 1), len(outcome.open_strata))


def draws(part: Outcome, method: str, settings: Settings) -> int:
    """Of all chains. Most methods draw on until they reach min_ess, and linear needs several iterates for each."""
    asked = settings.draws * settings.chains
    if method == "paper":
        return asked
    return max(asked, min(settings.min_ess * (8 if _swept_units(part, method) else 1), settings.max_draws))


def chain(part: Outcome, method: str, settings: Settings) -> float:
    sweeps = settings.burn_in + settings.thin * math.ceil(draws(part, method, settings) / settings.chains)
    return _PIECE + _SWEEP * _swept_units(part, method) * sweeps


def weights(part: Outcome, method: str, settings: Settings) -> float:
    constant = settings.constant or ("genz" if method == "paper" else "fourier")
    return _PIECE + _CONSTANT[constant] * _swept_units(part, method) * draws(part, method, settings)


def resample(outcome: Outcome, method: str, settings: Settings) -> float:
    passes = 1 if TABLE[method].pools or len(outcome.strata) == 1 else 2  # the parts, and then the whole
    return _PIECE + _POPULATION * passes * _drawn_units(outcome, method) * draws(outcome, method, settings)


def summarize(outcome: Outcome) -> float:
    return _PIECE + _SUMMARY_UNIT * outcome.population_size


def study(population_size: int, all_draws: int) -> float:
    return _STUDY_STEP * (population_size + 200) * all_draws
