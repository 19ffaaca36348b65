"""A chart's axis: its range, its ticks, and where a value falls on it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ppsbayes.numerics.arrays import Floats

_SUFFIXES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False
    percent: bool = False
    ticked: bool = True

    @classmethod
    def around(cls, label: str, *groups: ArrayLike, log: bool = False, margin: float = 0.05) -> "Axis":
        """Wide enough for every value that can be drawn, even if there is only one, or none."""
        values = np.concatenate([np.ravel(group) for group in groups]).astype(float)
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        low, high = (float(values.min()), float(values.max())) if values.size else (1.0, 1.0)
        if high - low <= 1e-9 * abs(high):
            low, high = low - (0.2 * abs(low) or 1.0), high + (0.2 * abs(high) or 1.0)
        if log:
            factor = math.exp(margin * (math.log(high) - math.log(low)))
            return cls(f"{label} (log scale)", low / factor, high * factor, log=True)
        return cls(label, low - margin * (high - low), high + margin * (high - low))

    def fraction(self, values: ArrayLike) -> Floats:
        """0 at the low end and 1 at the high. What is far outside is brought nearer, as browsers overflow."""
        points, low, high = np.asarray(values, dtype=float), self.low, self.high
        if self.log:
            points, low, high = np.log(np.maximum(points, 1e-300)), math.log(low), math.log(high)
        return np.fmin(np.fmax((points - low) / (high - low), -20.0), 20.0)  # fmax puts NaN out of sight too

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if not self.ticked:
            return []
        values = self._log_ticks(most) if self.log and self.high > 8 * self.low else self._even_ticks(most)
        return [(value, self._name(value)) for value in values]

    def _even_ticks(self, most: int) -> list[float]:
        least = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= least * (1 - 1e-9))
        return [step * index for index in range(math.ceil(self.low / step), math.floor(self.high / step + 1e-9) + 1)]

    def _log_ticks(self, most: int) -> list[float]:
        powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
        for factors in ((1, 2, 5), (1, 3), (1,)):
            values = [f * 10.0**power for power in powers for f in factors if self.low <= f * 10.0**power <= self.high]
            if len(values) <= most + 1:
                break
        return values[:: math.ceil(len(values) / (most + 1))]

    def _name(self, value: float) -> str:
        if self.percent:
            return f"{value:.0%}"
        for unit, suffix in _SUFFIXES:
            if unit <= abs(value) < 1e15:
                return f"{value / unit:.10g}{suffix}"
        return f"{value:,.10g}"
