"""A finished analysis: its table, its notes and its warnings, whichever way it was run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ppsbayes.methods import COMPARATORS
from ppsbayes.stages.rows import Row, strata_named
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.records import Posterior


@dataclass(frozen=True)
class Results:
    posteriors: list[Posterior]
    rows: list[Row]
    level: float
    input_notes: list[str]
    command: str  # what would repeat the run, where that is known

    @classmethod
    def of(
        cls, posteriors: Sequence[Posterior], level: float, notes: Sequence[str] = (), command: str = ""
    ) -> "Results":
        return cls(list(posteriors), summarize(posteriors, level), level, list(notes), command)

    @property
    def outcomes(self) -> list[str]:
        return list(dict.fromkeys(row.outcome for row in self.rows))

    def quantities(self, outcome: str) -> list[str]:
        """Those of the population, as opposed to the models' parameters."""
        return next(p for p in self.posteriors if p.outcome.name == outcome).quantities

    def select(
        self, outcome: str, stratum: str = "", method: str | None = None, quantity: str | None = None
    ) -> list[Row]:
        return [
            row
            for row in self.rows
            if (row.outcome, row.stratum) == (outcome, stratum)
            and method in (None, row.method)
            and quantity in (None, row.quantity)
        ]

    def posterior(self, outcome: str, method: str) -> Posterior:
        return next(p for p in self.posteriors if (p.outcome.name, p.method) == (outcome, method))

    def fitted_totals(self, outcome: str) -> list[Row]:
        """The total by each method that was asked for, the reliable ones first."""
        totals = [row for row in self.select(outcome, quantity="total") if row.method not in COMPARATORS]
        return sorted(totals, key=lambda row: not row.reliable)

    def recommended(self, outcome: str) -> Row:
        """The total by the first reliable method; failing any, by the first method, with its warnings."""
        return self.fitted_totals(outcome)[0]

    def doubted(self, outcome: str) -> list[Row]:
        """Each method's total if it is unreliable; if it is not, the other quantities of the population that are."""
        found, quantities = [], self.quantities(outcome)
        for total in self.fitted_totals(outcome):
            rows = [row for row in self.rows if row.reasons and (row.outcome, row.method) == (outcome, total.method)]
            found += [row for row in rows if row.quantity in quantities] if total.reliable else [total]
        return found

    def warnings(self, outcome: str) -> list[str]:
        found = []
        for row in self.doubted(outcome):
            what = "" if (row.quantity, row.stratum) == ("total", "") else f" for {row.quantity}"
            where = f' in stratum "{row.stratum}"' if row.stratum else ""
            found += [f"{row.method} is unreliable{what}{where}. {reason}" for reason in row.reasons]
        return found

    def notes(self, outcome: str) -> list[str]:
        """A note that several strata share is given once."""
        places: dict[str, dict[str, None]] = {}
        for posterior in [p for p in self.posteriors if p.outcome.name == outcome]:
            for part in posterior.parts:
                for note in part.notes:
                    labels = [part.outcome.strata[0].stratum] if posterior.combined else []
                    places.setdefault(note, {}).update(dict.fromkeys(labels))
        return [f"{strata_named(list(labels))}: {note}" if labels else note for note, labels in places.items()]

    def records(self) -> list[dict[str, Any]]:
        """The rows of summary.csv."""
        return [
            {key: value for key, value in vars(row).items() if key != "reasons"} | {"reason": " ".join(row.reasons)}
            for row in self.rows
        ]
