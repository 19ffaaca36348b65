"""Comparing two Monte Carlo answers in units of their standard errors."""

import numpy as np

LIMIT = 4.0  # standard errors; a right sampler passes a dozen such comparisons 99 times in 100


def batch_means(values, log_weights=None, batches=40):
    """The weighted mean of each column and its standard error, from consecutive batches."""
    weights = np.ones(len(values)) if log_weights is None else np.exp(log_weights - log_weights.max())
    weights = weights / weights.sum()
    mean = weights @ values
    parts = np.array([part.sum(axis=0) for part in np.array_split(weights[:, None] * (values - mean), batches)])
    return mean, np.sqrt(np.sum(parts**2, axis=0) * batches / (batches - 1))


def worst_gap(first, second):
    return float(np.max(np.abs(first[0] - second[0]) / np.hypot(first[1], second[1])))
