"""Uniform variates that depend on a key and a counter alone, so that a loop over units can use vector instructions."""

import numpy as np

from ppsbayes.numerics.jit import inline

# Steele, Lea and Flood's SplitMix64.
_STEP, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@inline
def uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1. Keys must be random, or at least far apart."""
    bits = key + np.uint64(counter) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
