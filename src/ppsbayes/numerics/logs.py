"""Chances that are held as logs or logits. Each function works along the last axis."""

import numpy as np

from ppsbayes.numerics.arrays import Floats


def softmax(logs: Floats) -> Floats:
    values = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return values / values.sum(axis=-1, keepdims=True)


def logistic(logits: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * logits)
