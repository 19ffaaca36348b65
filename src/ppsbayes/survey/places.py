"""Where a value stands in the user's data, for messages."""

from dataclasses import dataclass

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Places:
    source: str
    rows: Integers  # as the user would count them

    def refuse(self, wrong: np.ndarray, column: str | None, problem: str, values: Floats | None = None) -> None:
        """Raise an error about the first row that is wrong, if any is."""
        if wrong.any():
            first, count = int(np.argmax(wrong)), int(wrong.sum())
            place = f"{self.source}, row {self.rows[first]}" + (f', column "{column}"' if column else "")
            value = "" if values is None else f"{values[first]:.10g} "
            others = f" ({count} rows are like this.)" if count > 1 else ""
            raise InputError(f"{place}: {value}{problem}{others}")

    def stratum(self, label: str) -> str:
        return self.source + (f', stratum "{label}"' if label else "")
