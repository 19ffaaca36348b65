"""One outcome of a whole population, with the design by which a study samples it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ppsbayes.limits import MIN_SAMPLE_SIZE
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.study.sampling import draw_units
from ppsbayes.survey.kinds import KindName, kind_of
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.probabilities import probabilities_from_sizes
from ppsbayes.survey.sample import Sample

_MOST_POISSON_REDRAWS = 1000


class Stratum(NamedTuple):
    label: str
    members: Integers
    pi: Floats
    cap: float  # the size at which π reaches 1
    random_count: int  # the draws left once the certain units are taken

    @classmethod
    def of(cls, label: str, members: Integers, size: Floats, sample_size: int) -> Self:
        if sample_size == members.size:
            return cls(label, members, np.ones(members.size), 1.0, 0)
        pi, cap = probabilities_from_sizes(size[members], float(size[members].sum()), sample_size)
        return cls(label, members, pi, cap, sample_size - int(np.sum(pi >= 1)))


@dataclass(frozen=True, eq=False)
class Population:
    y: Floats
    size: Floats
    strata: tuple[Stratum, ...]
    name: str = "y"
    kind: KindName | None = None  # where the user stated it; otherwise each sample shows its own
    counted: str = ""

    @classmethod
    def unstratified(cls, y: Floats, size: Floats, sample_size: int) -> Self:
        return cls(y, size, (Stratum.of("", np.arange(y.size), size, sample_size),))

    @cached_property
    def allocation(self) -> list[int]:
        return [stratum.random_count + int(np.sum(stratum.pi >= 1)) for stratum in self.strata]

    @cached_property
    def corr(self) -> float:
        return float(np.corrcoef(self.y, self.size)[0, 1]) if np.ptp(self.size) and np.ptp(self.y) else 0.0

    def draw(self, design: str, rng: Generator) -> tuple[Outcome, int]:
        """A sample, and the number of Poisson samples thrown back before it as too small to fit."""
        redraws, samples = 0, self._samples(design, rng)
        while design == "poisson" and redraws < _MOST_POISSON_REDRAWS and _too_small(samples):
            redraws, samples = redraws + 1, self._samples(design, rng)
        observed = np.concatenate([sample.observed_y for sample in samples])
        return Outcome(samples, kind_of(observed, self.name, self.kind, self.counted)), redraws

    def _samples(self, design: str, rng: Generator) -> tuple[Sample, ...]:
        samples, poisson = [], design == "poisson"
        for label, members, pi, cap, expected in self.strata:
            y, units = self.y[members], draw_units(pi, design, rng)
            random = units[pi[units] < 1]
            samples.append(
                Sample(y[random], pi[random], y[pi >= 1], y.size, float(expected), poisson, cap, self.name, label)
            )
        return tuple(samples)


def _too_small(samples: tuple[Sample, ...]) -> bool:
    sizes = [sample.y.size for sample in samples if sample.modelled_count]
    return sum(sizes) < MIN_SAMPLE_SIZE or 0 in sizes
