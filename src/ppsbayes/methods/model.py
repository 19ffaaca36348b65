"""What the stages ask of a method. A model knows nothing of files, MPI or Snakemake."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.settings import Settings
from ppsbayes.survey.sample import Sample

UNSAMPLED_Y = "unsampled_y"  # (draws, N − n), among the draws of a model whose weights need it
MONITOR = "monitor"  # the population mean or a close proxy, which decides when a chain has run long enough


class Model(ABC):
    """A state and a block of draws are both named arrays; a block has one row for each draw."""

    # As published: a chain of fixed length, and means over the resampled iterates.
    # Otherwise: a chain that runs to an effective size, and medians over all the weighted iterates.
    as_published: ClassVar[bool] = False
    stores_populations: ClassVar[bool] = False
    warm_up_rounds = 0
    pi_limit = 1.0  # the model is fitted to, and judged on, the outcomes of the units below this

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self.sample, self.settings = sample, settings

    def start(self, rng: Generator) -> Arrays:
        return {}

    def warm_up(self, state: Arrays, round_index: int, rng: Generator) -> Arrays:
        return state

    @abstractmethod
    def draw(self, state: Arrays, count: int, rng: Generator) -> tuple[Arrays, Arrays]:
        """The next state, and a block of `count` draws that includes MONITOR."""

    def weigh(self, draws: Arrays, rng: Generator) -> Arrays:
        """`log_weight` for each draw, and any parts of it that are worth keeping."""
        return {"log_weight": np.zeros(len(draws[MONITOR]))}

    def unsampled(self, draws: Arrays, rng: Generator) -> Floats:
        """The outcomes of the unsampled units, (draws, N − n)."""
        return draws[UNSAMPLED_Y]

    @abstractmethod
    def parameters(self, draws: Arrays) -> Arrays:
        """What is reported of each draw. `superpopulation_mean` is E(Y) of the units that were not certain."""

    def replicate(self, draws: Arrays, size: int, rng: Generator) -> tuple[Floats, Floats] | None:
        """For each draw, (y, π) of a pps sample that the model might have given; None if it has no sizes."""
        return None

    def cautions(self, draws: Arrays, weights: Floats) -> list[str]:
        """Reasons, peculiar to this model, not to trust the fit."""
        return []
