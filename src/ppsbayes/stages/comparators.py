"""The rows that a fit is shown beside: the design-based estimators, and the model that ignores selection."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ppsbayes.methods.choice import refusal
from ppsbayes.methods.design_based import design_table
from ppsbayes.numerics.arrays import rows_within
from ppsbayes.settings import Settings
from ppsbayes.stages.in_memory import fit_outcome
from ppsbayes.stages.posterior_rows import posterior_rows
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import requested_quantities
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample

_ROUNDING = 1e-10
_NO_VARIANCE = "There are too few units for a variance. Use the fitted method's result, or merge small strata."
_NO_SPREAD = (
    "The sample shows no variation in this, but the unsampled units may: an interval of no width means nothing."
)


def design_rows(outcome: Outcome, method: str, settings: Settings, level: float) -> list[Row]:
    """The whole population's rows, then each stratum's."""
    table = design_table(outcome.strata, method, requested_quantities(settings), level)
    rows = [Row(outcome.name, label, method, **vars(estimate)) for label in table for estimate in table[label]]
    unseen = {sample.stratum: (sample,) for sample in outcome.open_strata} | {"": outcome.open_strata}
    for row in rows:
        if not row.sd > _ROUNDING * abs(row.estimate):
            row.doubt(_without_error(row, unseen.get(row.stratum, ())))
    return rows


def _without_error(row: Row, open_strata: Sequence[Sample]) -> list[str]:
    if math.isnan(row.sd):
        return [_NO_VARIANCE]
    return [] if all(map(_follows_size, open_strata)) else [_NO_SPREAD]


def _follows_size(sample: Sample) -> bool:
    """Whether y varies and is an exact linear function of π. Any two units lie on a line, so theirs must meet 0."""
    y, pi = sample.y, sample.pi
    if y.size < 2 or np.ptp(y) <= _ROUNDING * np.abs(y).max():
        return False
    if y.size > 2:
        y, pi = y - y.mean(), pi - pi.mean()
    return bool(np.abs(y * (pi @ pi) - pi * (pi @ y)).max() < 1e-7 * np.abs(y).max() * (pi @ pi))


def comparator_settings(settings: Settings, population_size: int) -> Settings:
    """The ignorable model's draws are independent and only for comparison, so a large population gets fewer."""
    draws = max(rows_within(10**6, population_size, 1000), 100)
    return settings.updated({"draws": draws, "chains": 1, "resamples": 100, "predictions": False})


def ignorable_rows(outcome: Outcome, settings: Settings, level: float, only: Sequence[str] | None = None) -> list[Row]:
    """None where a lognormal cannot be fitted to every stratum."""
    outcome = replace(outcome, domains=None, frame=None, ratios=())
    if refusal("ignorable", outcome, settings):
        return []
    settings = comparator_settings(settings, outcome.population_size)
    return posterior_rows(fit_outcome(outcome, "ignorable", settings, check_model=False)[0], level, only)
