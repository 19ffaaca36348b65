"""Method `auto`: `log`, but for a small sample that `linear` predicts well, where its assumptions buy precision."""

import math

import numpy as np

from ppsbayes.methods.log_sizes.proportional import proportional_share
from ppsbayes.methods.obstacles import linear_obstacle
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.streams import stream
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome

# Beyond these, linear gains little over log for its time, and its bias, which does not shrink, starts to show.
_LARGEST_SAMPLE, _LARGEST_POPULATION = 25, 2000
_FEWEST_UNITS = 6
_PILOT_DRAWS = 250
_MARGIN = 2.0  # by which linear must lose: in a small sample the two scores are mostly noise


def choose_model(outcome: Outcome, settings: Settings) -> tuple[str, str]:
    """The model's name, and a sentence on why."""
    (sample,) = outcome.open_strata
    if sample.y.size > _LARGEST_SAMPLE or sample.modelled_count > _LARGEST_POPULATION:
        limits = f"{_LARGEST_SAMPLE} units drawn from up to {_LARGEST_POPULATION:,}"
        return "log", f"auto chose log, which is tied to the design. It tries linear only for up to {limits}."
    if obstacle := linear_obstacle(sample, settings) or _unlike_lognormal(outcome):
        return "log", f"auto chose log: {obstacle}, which does not suit linear."
    from ppsbayes.methods.linear_sizes.linear import Linear

    # The pilot has a length of its own, so that a short burn-in cannot spoil the choice.
    pilot, rng = Linear(outcome, Settings(sigma_e_bound=settings.sigma_e_bound)), stream(settings.seed, "auto")
    leads = leave_one_out(pilot.pilot_log_densities(_PILOT_DRAWS, rng)) - lognormal_scores(sample.y, sample.pi)
    if not np.isfinite(leads).all():
        return "log", "auto chose log: linear gives some sampled unit no chance at all."
    lead, error = float(leads.sum()), float(leads.std(ddof=1) * math.sqrt(leads.size))
    scores = f"leave-one-out log score {lead:+.1f} against a line in logs, standard error {error:.1f}"
    if lead > -_MARGIN:
        return "linear", f"auto chose linear: the sample is small, and linear predicts it well ({scores})."
    return "log", f"auto chose log: linear predicts the sample poorly ({scores})."


def _unlike_lognormal(outcome: Outcome) -> str | None:
    if outcome.kind.name != "amount" or outcome.kind.step:
        return f"y takes {outcome.kind.meaning}"
    if np.unique(outcome.y).size < max(_FEWEST_UNITS, 0.8 * outcome.y.size):
        return "y takes few different values"
    return "y is mostly one multiple of size" if proportional_share(outcome) else None


def leave_one_out(log_densities: Floats) -> Floats:
    """Each unit's log predictive density, from (draws, n) values by truncated importance sampling (Ionides, 2008)."""
    lowest = log_densities.min(axis=0)
    weights = np.exp(lowest - log_densities)
    weights = np.minimum(weights, weights.mean(axis=0) * math.sqrt(len(weights)))
    with np.errstate(divide="ignore"):
        log_terms = np.log(weights) + log_densities
    return np.logaddexp.reduce(log_terms, axis=0) - np.log(weights.sum(axis=0))


def lognormal_scores(y: Floats, pi: Floats) -> Floats:
    """The same for (log y, log π) as bivariate normal, where the predictive is Student's t."""
    points, others = np.log([y, pi]), y.size - 1
    scores, degrees = np.empty(y.size), others - 2
    for unit in range(y.size):
        rest = np.delete(points, unit, axis=1)
        scale = (np.cov(rest) + 1e-12 * np.eye(2)) * (others - 1) * (others + 1) / (others * degrees)
        apart = points[:, unit] - rest.mean(axis=1)
        distance = apart @ np.linalg.solve(scale, apart)
        scores[unit] = -0.5 * (np.linalg.slogdet(scale)[1] + (degrees + 2) * math.log1p(distance / degrees))
    return scores - math.log(2.0 * math.pi)
