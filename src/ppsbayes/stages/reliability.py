"""Diagnostics, and the plain sentences that say why a result cannot be trusted and what to do."""

import math
from dataclasses import dataclass

import numpy as np

from ppsbayes.methods import model_class
from ppsbayes.numerics import diagnostics
from ppsbayes.numerics.arrays import Floats
from ppsbayes.settings import Settings
from ppsbayes.store.records import StratumPosterior

MIN_EFFECTIVE_SIZE = 100
MAX_R_HAT = 1.05
MAX_PARETO_K = 0.7
MAX_DISAGREEMENT = 2.0  # with GREG, in standard errors of the difference
MAX_INTERVAL_FACTOR = 10
_MAX_SHORTFALL = 5.0  # of Σ 1/π from N


@dataclass(frozen=True)
class Mixing:
    ess: float  # allowing for the weights
    chain_ess: float
    r_hat: float


def mixing(stratum: StratumPosterior, values: Floats) -> Mixing:
    """Chains of unequal length are cut to the shortest, and the effective sizes scaled back up."""
    members = [np.flatnonzero(stratum.chain == index) for index in np.unique(stratum.chain)]
    rows = np.array([group[-min(map(len, members)) :] for group in members])
    draws, scale = values[rows], values.size / rows.size
    ess = diagnostics.weighted_effective_size(draws, stratum.log_weight[rows])
    return Mixing(scale * ess, scale * diagnostics.effective_size(draws), diagnostics.r_hat(draws))


def _remedy(stratum: StratumPosterior) -> str:
    return "Use method auto" if model_class(stratum.model).as_published else "Raise draws or thin"


def mixing_reasons(stratum: StratumPosterior, quantity: str, found: Mixing, settings: Settings) -> list[str]:
    published, reasons = model_class(stratum.model).as_published, []
    needed = (
        max(settings.min_ess, MIN_EFFECTIVE_SIZE)
        if quantity in ("total", "mean") and not published
        else MIN_EFFECTIVE_SIZE
    )
    if found.ess < needed:
        at_limit = not published and stratum.log_weight.size + settings.chains > settings.max_draws
        remedy = f"Sampling stopped at max_draws = {settings.max_draws}; raise it" if at_limit else _remedy(stratum)
        reasons.append(f"The effective size is {found.ess:.0f}, and at least {needed} is needed. {remedy}.")
    if found.r_hat > MAX_R_HAT:
        reasons.append(f"R-hat is {found.r_hat:.2f}, and the limit is {MAX_R_HAT}. Raise burn_in and thin.")
    return reasons


def weight_diagnostics(stratum: StratumPosterior) -> tuple[float, float]:
    return diagnostics.weights_effective_size(stratum.log_weight), diagnostics.pareto_k(stratum.log_weight)


def fit_reasons(stratum: StratumPosterior, settings: Settings) -> list[str]:
    """What speaks against every quantity of a fit."""
    (size, k), count, reasons = weight_diagnostics(stratum), stratum.log_weight.size, []
    needed = min(settings.resamples if model_class(stratum.model).as_published else MIN_EFFECTIVE_SIZE, count / 2)
    if size < needed:
        reasons.append(
            f"The weights' effective size is {size:.0f} of {count}, and at least {needed:.0f} is needed. "
            f"{_remedy(stratum)}."
        )
    # The tail of nearly equal weights can have any shape and do no harm.
    if k > MAX_PARETO_K and size < 0.8 * count:
        reasons.append(f"The weights' Pareto k is {k:.2f}, and the limit is {MAX_PARETO_K}. {_remedy(stratum)}.")
    if stratum.checks and (missed := stratum.checks["statistic"][stratum.checks["p_value"] == 0]).size:
        other = "Prefer GREG, or stratify" if stratum.model == "log" else "Use method log"
        reasons.append(
            f"The model misfits: the sample is beyond every sample that the model predicts in {', '.join(missed)}. "
            f"{other}."
        )
    sample = stratum.sample
    if (implied := float(np.sum(1.0 / sample.pi))) * _MAX_SHORTFALL < sample.modelled_count:
        reasons.append(
            f"The sample stands for about {implied:,.0f} units, not {sample.modelled_count:,}, so most of the "
            "population is unlike anything in it. Check the population size."
        )
    return reasons + stratum.cautions


def interval_reasons(lower: float, upper: float) -> list[str]:
    """About the total."""
    if not upper > MAX_INTERVAL_FACTOR * lower > 0:
        return []
    return [
        f"The total's interval spans a factor of {upper / lower:.3g}, and the limit is {MAX_INTERVAL_FACTOR}: the "
        "model's tails decide the answer, not the sample. Take a larger sample, or merge small strata."
    ]


def greg_reasons(estimate: float, sd: float, greg_estimate: float, greg_sd: float) -> list[str]:
    """About the total. The two errors are taken as independent, which errs towards silence."""
    error = math.hypot(sd, greg_sd) + 1e-4 * abs(greg_estimate)
    if not abs(estimate - greg_estimate) > MAX_DISAGREEMENT * error:
        return []
    return [
        f"The total differs from GREG's by {abs(estimate - greg_estimate) / error:.1f} standard errors, and the limit "
        f"is {MAX_DISAGREEMENT:.0f}. Look at the plot of the fit; where the model misses the sample, prefer GREG."
    ]
