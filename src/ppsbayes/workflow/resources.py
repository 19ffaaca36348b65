"""Memory and time to ask a scheduler for. They allow for compiling on a cold node, and double with each retry."""

import math

# A Slurm job holds two Snakemake processes of 175 MB, and ppsbayes peaks at 275 MB while it compiles.
_BASE_MB, _BASE_MINUTES = 800, 5
_BYTES_PER_UNIT, _BYTES_PER_DRAW = 160, 4000
# For one unit of one sweep, weight or population, with a factor of about five in hand.
_SECONDS_PER_UNIT = {"chain": 2e-6, "weights": 2e-5, "resample": 1e-6, "summarize": 1e-7, "study": 1e-5}


def memory_mb(population_size: int, draws: int, attempt: int) -> int:
    """For one process."""
    arrays = _BYTES_PER_UNIT * population_size + _BYTES_PER_DRAW * draws
    return math.ceil(_BASE_MB + arrays / 1e6) * 2 ** (attempt - 1)


def minutes(stage: str, unit_steps: float, attempt: int, ranks: int = 1) -> int:
    """`unit_steps` is N times the number of sweeps or draws."""
    return math.ceil(_BASE_MINUTES + _SECONDS_PER_UNIT[stage] * unit_steps / (60 * ranks)) * 2 ** (attempt - 1)
