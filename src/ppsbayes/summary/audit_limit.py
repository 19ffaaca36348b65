"""The upper limit on an audit's misstatement. It is in closed form, so that no seed can lower it."""

import math
from statistics import NormalDist

import numpy as np

from ppsbayes.numerics.arrays import Floats


def misstatement_limit(projected: Floats, interval: float, draws: float, level: float) -> float:
    """One-sided, from each draw's taint times its sampling interval. `draws` is their expected number.

    The overstatements get a Bayesian bootstrap with one more account that is wholly wrong, taken as the beta of its
    mean and variance. Where every error is total, that is the exact binomial limit. Understatements are set against
    them, with their own error.
    """
    from scipy.special import betaincinv

    top = max(interval, projected.max())
    taints = np.append(np.maximum(projected, 0.0), top) / top
    mean = taints.mean()
    variance = taints.var() / (taints.size + 1)
    margin = 0.0
    if variance > 0:
        concentration = mean * (1.0 - mean) / variance - 1.0
        margin = betaincinv(concentration * mean, concentration * (1.0 - mean), level) - mean
    under = np.minimum(projected, 0.0) / top
    under_margin = NormalDist().inv_cdf(level) * under.std() / math.sqrt(under.size)
    return float(draws * top * (mean + under.mean() + math.copysign(math.hypot(margin, under_margin), margin)))
