"""The parts of a population for which results are wanted. They may cut across strata."""

from dataclasses import dataclass

from ppsbayes.numerics.arrays import Integers


@dataclass(frozen=True)
class Domains:
    labels: tuple[str, ...]
    observed: Integers  # each observed unit's place in `labels`, in the order of `Outcome.observed_y`
    sizes: Integers | None = None  # units of the population in each, where known
    open_ended: bool = False  # the last label stands for all those that the sample happened to miss
