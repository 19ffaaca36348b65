"""What kind of values an outcome takes, as far as its sample shows."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats

KindName = Literal["amount", "signed", "count", "share", "binary", "levels"]
KINDS: tuple[KindName, ...] = get_args(KindName)

_MOST_LEVELS = 12
_STEPS = (1000.0, 100.0, 50.0, 10.0, 5.0, 1.0, 0.5, 0.25, 0.1)
_LEAST_ODDS = 1e4  # against every value falling on a lattice by chance
_MEANINGS = {
    "amount": "amounts of at least 0",
    "signed": "gains and losses",
    "count": "whole numbers from 0 up",
    "share": "shares between 0 and 1",
    "binary": "yes or no (1 or 0)",
    "levels": "a few fixed values",
}


@dataclass(frozen=True)
class Kind:
    name: KindName
    step: float = 0.0  # every value is a multiple of this; 0 if they lie on no lattice
    stated: bool = False  # by the user, and not read from the sample
    counted: str = ""  # the label that stands as 1, where yes and no came as labels

    @property
    def bounds(self) -> tuple[float, float]:
        if self.name in ("signed", "levels"):
            return -math.inf, math.inf
        return 0.0, 1.0 if self.name in ("share", "binary") else math.inf

    @property
    def meaning(self) -> str:
        in_steps = self.step and self.name not in ("binary", "levels") and (self.name, self.step) != ("count", 1.0)
        return _MEANINGS[self.name] + (f", in steps of {self.step:g}" if in_steps else "")


def kind_of(y: Floats, outcome: str, stated: KindName | None = None, counted: str = "") -> Kind:
    """`y` has every observed value. A stated `amount`, `signed` or `share` is continuous, whatever the ties."""
    values, counts = np.unique(y, return_counts=True)
    if stated is None:
        step = _step(values)
        return Kind(_seen(values, counts, step), step, counted=counted)
    kind = Kind(stated, float(stated in ("count", "binary")), True, counted)
    lowest, highest = kind.bounds
    if (wrong := values[(values < lowest) | (values > highest) | (kind.step * (values % 1) != 0)]).size:
        raise InputError(
            f'Outcome "{outcome}" has the value {wrong[0]:.10g}, but --kind {stated} is for {kind.meaning}.'
        )
    return kind


def _seen(values: Floats, counts: np.ndarray, step: float) -> KindName:
    if np.isin(values, (0.0, 1.0)).all():
        return "binary"
    # The share of values seen once estimates the chance of a new one (Good and Turing). Zeros would hide amounts.
    others = np.delete(counts, counts.argmax()) if values.size > 1 else np.ones(1)
    if values.size <= _MOST_LEVELS and np.sum(others == 1) <= 0.1 * others.sum():
        return "levels"
    if values[0] < 0:
        return "signed"
    if values[-1] <= 1:
        return "share"
    return "count" if step >= 1 else "amount"


def _step(values: Floats) -> float:
    values = values[values != 0]
    for step in _STEPS:
        multiples = values / step
        # Whole numbers need no evidence; a coarser lattice does, or two even counts would make all counts even.
        believed = step <= 1 or values.size * math.log(min(step, 5.0)) > math.log(_LEAST_ODDS)
        if believed and np.all((np.abs(multiples - np.round(multiples)) < 1e-9) & (np.abs(multiples) > 0.5)):
            return step
    return 0.0
