"""Method `auto`: `linear` or `log`, whichever better predicts each sampled unit from the others."""

import math

import numpy as np

from ppsbayes.methods.linear_sizes.linear import Linear
from ppsbayes.methods.log_sizes.model import LogSizes
from ppsbayes.methods.obstacles import linear_obstacle
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.streams import stream
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome

_PILOT_DRAWS = 250
# In a small sample the two scores are mostly noise, and log's flexibility costs width. It must win by this much.
_MARGIN = 2.0


def leave_one_out(log_densities: Floats) -> Floats:
    """Each unit's log predictive density, from (draws, n) values by truncated importance sampling (Ionides, 2008)."""
    lowest = log_densities.min(axis=0)
    weights = np.exp(lowest - log_densities)
    weights = np.minimum(weights, weights.mean(axis=0) * math.sqrt(len(weights)))
    with np.errstate(divide="ignore"):
        log_terms = np.log(weights) + log_densities
    return np.logaddexp.reduce(log_terms, axis=0) - np.log(weights.sum(axis=0))


def choose_model(outcome: Outcome, settings: Settings) -> tuple[str, str]:
    """The better model's name, and a sentence on why. Both are scored on (log y, log π) of a unit that was drawn."""
    (sample,) = outcome.open_strata
    if obstacle := linear_obstacle(sample, settings):
        return "log", f"auto chose log: {obstacle}, which linear cannot fit."
    # The pilots have a length of their own, so that a short burn-in cannot spoil the choice.
    pilot = Settings(sigma_e_bound=settings.sigma_e_bound)
    models, key = (Linear(outcome, pilot), LogSizes(outcome, pilot)), (settings.seed, "auto", sample.stratum)
    judged = sample.pi < min(model.pi_limit for model in models)
    linear, log = (leave_one_out(model.pilot_log_densities(_PILOT_DRAWS, stream(*key)))[judged] for model in models)
    lead, error = float(np.sum(linear - log)), float(np.std(linear - log, ddof=1) * math.sqrt(log.size))
    scores = f"leave-one-out log score higher by {abs(lead):.1f}, standard error {error:.1f}, allowing for selection"
    if lead > 0:
        return "linear", f"auto chose linear: it predicts the sample better than log ({scores})."
    if lead > -_MARGIN:
        return "linear", f"auto chose linear: it is the simpler model, and log predicts barely better ({scores})."
    return "log", f"auto chose log: it predicts the sample better than linear ({scores})."
