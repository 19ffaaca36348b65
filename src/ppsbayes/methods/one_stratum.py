"""What the models of a single stratum share."""

from abc import abstractmethod

from numpy.random import Generator

from ppsbayes.methods import model_checks
from ppsbayes.methods.model import Model
from ppsbayes.numerics.arrays import Arrays, Floats, rows_within
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome


def stratum_chain_rows(width: int, settings: Settings) -> int:
    """The draws in a block of a stratum's own chain, when each visits `width` units."""
    return rows_within(2**20 // settings.thin, width, 500)


class OneStratumModel(Model):
    """For a part in which just one stratum has unsampled units, all of which its chain visits."""

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        (self.sample,) = outcome.open_strata

    @property
    def chain_rows(self) -> int:
        return stratum_chain_rows(self.sample.unsampled_count, self.settings)

    @abstractmethod
    def replicate(self, draws: Arrays, size: int, rng: Generator) -> tuple[Floats, Floats]:
        """For each draw, (y, π) of a pps sample that the model might have given."""

    def check(self, draws: Arrays, rng: Generator) -> tuple[Arrays, Arrays]:
        return model_checks.check(self.sample, lambda size: self.replicate(draws, size, rng), rng)
