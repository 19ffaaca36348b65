"""Rows' reasons, grouped so that what many strata or quantities share is said once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ppsbayes.stages.rows import Row

_MOST_NAMED = 3
_PARTICULARS = re.compile(r'"[^"]*"|-?\d[\d,.]*(e[+-]?\d+)?')


@dataclass(frozen=True)
class Doubt:
    reason: str  # as it reads in the first of the strata
    strata: list[str]  # empty for the whole population
    quantities: list[str]
    varies: bool  # in its figures, from one stratum to another

    @property
    def example(self) -> str:
        return f'In "{self.strata[0]}": {self.reason}' if self.varies else self.reason

    def __str__(self) -> str:
        if not self.strata:
            return self.reason
        where = strata_named(self.strata)
        return f"{where[0].upper()}{where[1:]}{'.' if self.varies else ':'} {self.example}"


def gist(reason: str) -> str:
    """The reason without its figures and names."""
    return _PARTICULARS.sub("#", reason)


def grouped(rows: Sequence[Row]) -> list[Doubt]:
    """Of one method's rows, in the order met."""
    groups: dict[tuple[bool, str], list[tuple[Row, str]]] = {}
    for row in rows:
        for reason in row.reasons:
            groups.setdefault((bool(row.stratum), gist(reason) if row.stratum else reason), []).append((row, reason))
    doubts = []
    for members in groups.values():
        strata = list(dict.fromkeys(row.stratum for row, _ in members if row.stratum))
        varies = len(strata) > 1 and len({reason for _, reason in members}) > 1
        doubts.append(Doubt(members[0][1], strata, list(dict.fromkeys(row.quantity for row, _ in members)), varies))
    return doubts


def strata_named(labels: Sequence[str]) -> str:
    """'stratum "a"', or 'strata "a", "b", "c" and 37 more'."""
    quoted, rest = [f'"{label}"' for label in labels[:_MOST_NAMED]], len(labels) - _MOST_NAMED
    if len(labels) == 1:
        return f"stratum {quoted[0]}"
    *first, last = [*quoted, *[f"{rest:,} more"] * (rest > 0)]
    return f"strata {', '.join(first)} and {last}"
