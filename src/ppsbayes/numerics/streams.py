"""Random streams keyed by the seed and by what they are for, so that no result depends on who computes it."""

import hashlib

import numpy as np


def derive_seed(seed: int, *key: object) -> int:
    """A 63-bit seed that depends on the seed and the text of each part of the key, and on nothing else."""
    digest = hashlib.sha256(repr([str(part) for part in (seed, *key)]).encode()).digest()
    return int.from_bytes(digest[:8], "big") >> 1


def stream(seed: int, *key: object) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(derive_seed(seed, *key)))
