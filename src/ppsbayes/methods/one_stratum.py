"""What the models of a single stratum share."""

from numpy.random import Generator

from ppsbayes.methods import model_checks
from ppsbayes.methods.model import Model
from ppsbayes.numerics.arrays import Arrays, Floats, rows_within
from ppsbayes.settings import Settings
from ppsbayes.survey.outcome import Outcome


class OneStratumModel(Model):
    """For a part in which just one stratum has unsampled units."""

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        super().__init__(outcome, settings)
        (self.sample,) = outcome.open_strata

    @property
    def chain_rows(self) -> int:
        width = self.sample.unsampled_count if self.stores_populations else self.sample.y.size
        return rows_within(2**20 // self.settings.thin, width, 500)

    def replicate(self, draws: Arrays, size: int, rng: Generator) -> tuple[Floats, Floats] | None:
        """For each draw, (y, π) of a pps sample that the model might have given; None if it has no sizes."""
        return None

    def check(self, draws: Arrays, rng: Generator) -> tuple[Arrays, Arrays]:
        return model_checks.check(self.sample, lambda size: self.replicate(draws, size, rng), rng)
