"""A finished analysis: its table, its notes and its warnings, whichever way it was run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ppsbayes.methods import COMPARATORS
from ppsbayes.methods.design_based import DESIGN_METHODS
from ppsbayes.stages.doubts import Doubt, gist, grouped, strata_named
from ppsbayes.stages.rows import Row
from ppsbayes.stages.summarize import summarize
from ppsbayes.store.records import Posterior
from ppsbayes.survey.outcome import Outcome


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
        """Those of the population that are worth showing. Of yes and no, the share says all that an order could."""
        posterior = next(p for p in self.posteriors if p.outcome.name == outcome)
        hidden = ("median", "quantile_", "gini") if posterior.outcome.kind.name == "binary" else ()
        return [name for name in posterior.quantities if not name.startswith(hidden)]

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

    def best_design_based(self, outcome: str) -> Row | None:
        """The most precise of the design-based totals that are sound."""
        totals = self.select(outcome, quantity="total")
        return min((r for r in totals if r.method in DESIGN_METHODS and r.reliable), key=lambda r: r.sd, default=None)

    def doubts(self, total: Row) -> list[Doubt]:
        """Against a method's total if that is unreliable, and otherwise against its other quantities."""
        if not total.reliable:
            return grouped([total])
        shown, fit = self.quantities(total.outcome), (total.outcome, total.method)
        rows = [row for row in self.rows if row.reasons and (row.outcome, row.method) == fit and row.quantity in shown]
        # What the whole population has inherited from its strata is not said again of them.
        said = {row.quantity: gist(" ".join(row.reasons)) for row in rows if not row.stratum}
        for index, row in enumerate(rows):
            if row.stratum and row.quantity in said:
                rows[index] = replace(
                    row, reasons=[text for text in row.reasons if gist(text) not in said[row.quantity]]
                )
        return grouped(rows)

    def warnings(self, outcome: str) -> list[str]:
        found = []
        for total in self.fitted_totals(outcome):
            for doubt in self.doubts(total):
                what = f" for {', '.join(doubt.quantities)}" if total.reliable else ""
                where = f" in {strata_named(doubt.strata)}" if doubt.strata else ""
                found.append(f"{total.method} is unreliable{what}{where}. {doubt.example}")
        return found

    def notes(self, outcome: str) -> list[str]:
        """A note that several strata share is given once."""
        posteriors = [p for p in self.posteriors if p.outcome.name == outcome]
        places: dict[str, dict[str, None]] = {}
        for posterior in posteriors:
            for part in posterior.parts:
                for note in part.notes:
                    labels = [part.outcome.strata[0].stratum] if posterior.combined else []
                    places.setdefault(note, {}).update(dict.fromkeys(labels))
        notes = [f"In {strata_named(list(labels))}: {note}" if labels else note for note, labels in places.items()]
        return [*notes, _kind_note(posteriors[0].outcome)]

    def records(self) -> list[dict[str, Any]]:
        """The rows of summary.csv."""
        return [
            {key: value for key, value in vars(row).items() if key != "reasons"} | {"reason": " ".join(row.reasons)}
            for row in self.rows
        ]


def _kind_note(outcome: Outcome) -> str:
    kind = outcome.kind
    meaning = kind.meaning + f', with "{kind.counted}" as 1' * bool(kind.counted)
    if kind.stated:
        return f'"{outcome.name}" is taken as {meaning}, as --kind {kind.name} says.'
    return f'"{outcome.name}" looks like kind {kind.name}: {meaning}. --kind overrules this.'
