"""Diagnostics, and the plain sentences that say why a result cannot be trusted and what to do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ppsbayes.numerics import diagnostics
from ppsbayes.numerics.arrays import Floats
from ppsbayes.settings import Settings
from ppsbayes.stages.rows import Row
from ppsbayes.store.records import PartPosterior
from ppsbayes.survey.outcome import Outcome

MIN_EFFECTIVE_SIZE = 100
MAX_R_HAT = 1.05
MAX_PARETO_K = 0.7
MAX_DISAGREEMENT = 2.0  # with GREG, in standard errors of the difference
MAX_INTERVAL_FACTOR = 10
_MAX_SHORTFALL = 5.0  # of Σ 1/π from N


@dataclass(frozen=True)
class Diagnostics:
    """Named as the summary's columns."""

    ess: float  # allowing for the weights
    chain_ess: float
    r_hat: float
    weights_ess: float
    pareto_k: float


def chain_diagnostics(part: PartPosterior, values: Floats) -> Diagnostics:
    """Chains of unequal length are cut to the shortest, and the effective sizes scaled back up."""
    members = [np.flatnonzero(part.chain == index) for index in np.unique(part.chain)]
    rows = np.array([group[-min(map(len, members)) :] for group in members])
    draws, scale = values[rows], values.size / rows.size
    return Diagnostics(
        scale * diagnostics.weighted_effective_size(draws, part.log_weight[rows]),
        scale * diagnostics.effective_size(draws),
        diagnostics.r_hat(draws),
        diagnostics.weights_effective_size(part.log_weight),
        diagnostics.pareto_k(part.log_weight),
    )


def chain_reasons(part: PartPosterior, quantity: str, found: Diagnostics, settings: Settings) -> list[str]:
    """What the chain and its weights say against one quantity. Not asked of independent draws."""
    fixed, advice, count, reasons = part.traits.averaged, part.traits.chain_advice, part.log_weight.size, []
    if found.weights_ess < (share := min(settings.resamples if fixed else MIN_EFFECTIVE_SIZE, count / 2)):
        reasons.append(
            f"The weights' effective size is {found.weights_ess:.0f} of {count}, and at least {share:.0f} is needed. "
            f"{advice}."
        )
    # The tail of nearly equal weights can have any shape and do no harm.
    if found.pareto_k > MAX_PARETO_K and found.weights_ess < 0.8 * count:
        reasons.append(f"The weights' Pareto k is {found.pareto_k:.2f}, and the limit is {MAX_PARETO_K}. {advice}.")
    needed = max(settings.min_ess if quantity in ("total", "mean") and not fixed else 0, MIN_EFFECTIVE_SIZE)
    if found.ess < needed:
        at_limit = not fixed and count + settings.chains > settings.max_draws
        remedy = f"Sampling stopped at max_draws = {settings.max_draws}; raise it" if at_limit else advice
        reasons.append(f"The effective size is {found.ess:.0f}, and at least {needed} is needed. {remedy}.")
    if found.r_hat > MAX_R_HAT:
        reasons.append(f"R-hat is {found.r_hat:.2f}, and the limit is {MAX_R_HAT}. Raise burn_in and thin.")
    return reasons


def fit_reasons(part: PartPosterior) -> list[str]:
    """What speaks against every quantity of a part, however it was drawn."""
    reasons = []
    if part.checks and (missed := part.checks["statistic"][part.checks["p_value"] == 0]).size:
        reasons.append(
            f"The model misfits: the sample is beyond every sample that the model predicts in {', '.join(missed)}. "
            f"{part.traits.misfit_advice}."
        )
    count = sum(sample.modelled_count for sample in part.outcome.open_strata)
    if (implied := float(np.sum(1.0 / part.outcome.pi))) * _MAX_SHORTFALL < count:
        reasons.append(
            f"The sample stands for about {implied:,.0f} units, not {count:,}, so most of the "
            "population is unlike anything in it. Check the population size."
        )
    return reasons + part.cautions


def total_reasons(total: Row, design: Mapping[str, Row], outcome: Outcome) -> list[str]:
    """What speaks against a fitted total, of the stratum `total.stratum` or of the whole outcome.

    `design` has the same total by `ht`, `hajek` and `greg`.
    """
    greg, reasons = design["greg"], []
    # The two errors are taken as independent, which errs towards silence.
    gap, error = abs(total.estimate - greg.estimate), math.hypot(total.sd, greg.sd) + 1e-4 * abs(greg.estimate)
    if greg.reliable and gap > MAX_DISAGREEMENT * error > 0:
        reasons.append(
            f"The total differs from GREG's by {gap / error:.1f} standard errors, and the limit is "
            f"{MAX_DISAGREEMENT:.0f}. Look at the plot of the fit; where the model misses the sample, prefer GREG."
        )
    if outcome.kind.name not in ("signed", "binary") and total.upper > MAX_INTERVAL_FACTOR * total.lower > 0:
        reasons.append(
            f"The total's interval spans a factor of {total.upper / total.lower:.3g}, and the limit is "
            f"{MAX_INTERVAL_FACTOR}: the model's tails decide the answer, not the sample. Take a larger sample."
        )
    return reasons
