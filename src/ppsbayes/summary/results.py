"""A finished analysis: its table, its notes and its warnings, whichever way it was run."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ppsbayes.methods import COMPARATORS
from ppsbayes.methods.design_based import DESIGN_METHODS
from ppsbayes.quantities import MISSTATEMENT
from ppsbayes.settings import QualityLimits
from ppsbayes.store.records import Posterior, unseen_label
from ppsbayes.summary.doubts import Doubt, gist, grouped, named
from ppsbayes.summary.ratios import Pair, obstacle, pairs_of, ratio_name
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome


@dataclass(frozen=True)
class Results:
    posteriors: list[Posterior]
    rows: list[Row]
    level: float
    input_notes: list[str]
    command: str  # what would repeat the run, where that is known
    limits: QualityLimits = field(default_factory=QualityLimits)

    @cached_property
    def _rows_by_subject(self) -> dict[str | Pair, list[Row]]:
        found: dict[str | Pair, list[Row]] = {}
        for row in self.rows:
            found.setdefault(row.pair or row.outcome, []).append(row)
        return found

    @cached_property
    def _rows_by_stratum(self) -> dict[tuple[str | Pair, str], list[Row]]:
        """Without those of domains."""
        found: dict[tuple[str | Pair, str], list[Row]] = {}
        for row in self.rows:
            if not row.domain:
                found.setdefault((row.pair or row.outcome, row.stratum), []).append(row)
        return found

    @cached_property
    def _fits(self) -> dict[str, list[Posterior]]:
        found: dict[str, list[Posterior]] = {}
        for posterior in self.posteriors:
            found.setdefault(posterior.outcome.name, []).append(posterior)
        return found

    @cached_property
    def _spoken_for(self) -> dict[str, list[str]]:
        """Each outcome speaks for itself, but a column's first label for them all, and its others for none."""
        found: dict[str, list[str]] = {name: [] for name in self._fits}
        first_labels: dict[str, str] = {}
        for name, fits in self._fits.items():
            column = fits[0].outcome.category_of
            found[first_labels.setdefault(column, name) if column else name].append(name)
        return found

    @property
    def outcomes(self) -> list[str]:
        return [subject for subject in self._rows_by_subject if isinstance(subject, str)]

    @property
    def ratios(self) -> list[Pair]:
        return [subject for subject in self._rows_by_subject if not isinstance(subject, str)]

    def rows_of(self, subject: str | Pair) -> list[Row]:
        """Of an outcome, or of a ratio."""
        return list(self._rows_by_subject.get(subject, ()))

    def quantities(self, outcome: str) -> list[str]:
        """Those of the population that are worth showing. Of yes and no, the share says all that an order could."""
        posterior = self._fits[outcome][0]
        hidden = ("median", "quantile_", "gini") if posterior.outcome.kind.name == "binary" else ()
        if posterior.outcome.audit:
            return [MISSTATEMENT, *(name for name in posterior.quantities if name not in ("mean", "median"))]
        return [name for name in posterior.quantities if not name.startswith(hidden)]

    def select(
        self, outcome: str | Pair, stratum: str = "", method: str | None = None, quantity: str | None = None
    ) -> list[Row]:
        return [
            row
            for row in self._rows_by_stratum.get((outcome, stratum), ())
            if method in (None, row.method) and quantity in (None, row.quantity)
        ]

    def posterior(self, outcome: str, method: str) -> Posterior:
        return next(posterior for posterior in self._fits[outcome] if posterior.method == method)

    def lead(self, outcome: str) -> str:
        return self._fits[outcome][0].outcome.lead if outcome in self._fits else "total"

    def totals(self, outcome: str | Pair) -> list[Row]:
        """Of the whole population, by every method. Where there is none it is the mean, and of a ratio itself."""
        return self.select(outcome, quantity=self.lead(outcome) if isinstance(outcome, str) else None)

    def fitted_totals(self, outcome: str | Pair) -> list[Row]:
        """By each method that was asked for, the reliable ones first."""
        totals = [row for row in self.totals(outcome) if row.method not in COMPARATORS]
        return sorted(totals, key=lambda row: not row.reliable)

    def recommended(self, outcome: str | Pair) -> Row:
        """The total by the first reliable method; failing any, by the first method, with its warnings."""
        return self.fitted_totals(outcome)[0]

    def best_design_based(self, outcome: str | Pair) -> Row | None:
        """The most precise of the design-based totals that are sound."""
        totals = self.totals(outcome)
        return min((r for r in totals if r.method in DESIGN_METHODS and r.reliable), key=lambda r: r.sd, default=None)

    def doubts(self, total: Row) -> list[Doubt]:
        """Against a method's total if that is unreliable, and otherwise against its other quantities."""
        return grouped(self._doubted(total))

    def column_doubts(self, total: Row) -> list[Doubt]:
        """The same, but those of a column of categories are given once, with its first label."""
        if total.pair:
            return self.doubts(total)
        names = self._spoken_for[total.outcome]
        totals = [own for name in names for own in self.totals(name) if own.method == total.method]
        return grouped([row for own in totals for row in self._doubted(own)], len(totals))

    def _doubted(self, total: Row) -> list[Row]:
        if not total.reliable:
            return [total]
        rows = [row for row in self.rows_of(total.pair or total.outcome) if row.reasons and row.method == total.method]
        if not total.pair:
            shown = self.quantities(total.outcome)
            others = unseen_label(self.posterior(total.outcome, total.method).outcome)
            rows = [row for row in rows if row.quantity in shown and row.domain != others]
        # What the whole population shares with its strata or domains is not said again of them.
        said = {row.quantity: gist(" ".join(row.reasons)) for row in rows if row.overall}
        for index, row in enumerate(rows):
            if not row.overall and row.quantity in said:
                own = [text for text in row.reasons if gist(text) not in said[row.quantity]]
                rows[index] = replace(row, reasons=own)
        return rows

    def warnings(self, outcome: str | Pair) -> list[str]:
        found = []
        for total in self.fitted_totals(outcome):
            for doubt in self.column_doubts(total):
                what = f" for {', '.join(doubt.quantities)}" if total.reliable else ""
                what = f' for the ratio "{total.outcome}"' if total.pair else what
                what += self._of_column(outcome)
                where = f" in {named(doubt.places, doubt.noun)}" if doubt.places else ""
                found.append(f"{total.method} is unreliable{what}{where}. {doubt.example}")
        return found

    def _of_column(self, outcome: str | Pair) -> str:
        column = self._fits[outcome][0].outcome.category_of if isinstance(outcome, str) else ""
        return f' (column "{column}")' if column else ""

    def notes(self, outcome: str) -> list[str]:
        """A note that several strata share is given once. Those of a column of categories go with its first label."""
        posteriors = [posterior for name in self._spoken_for[outcome] for posterior in self._fits[name]]
        if not posteriors:
            return []
        places: dict[str, dict[str, None]] = {}
        of_labels: dict[str, str] = {}  # labels' notes that differ only in their figures are one note
        for posterior in posteriors:
            for part in posterior.parts:
                for note in part.notes:
                    if part.outcome.category_of:
                        note = of_labels.setdefault(gist(note), note)
                    labels = [part.outcome.strata[0].stratum] if posterior.combined else []
                    places.setdefault(note, {}).update(dict.fromkeys(labels))
        notes = [f"In {named(list(labels))}: {note}" if labels else note for note, labels in places.items()]
        return [
            *notes,
            *self._ratio_notes(outcome),
            *self._level_notes(posteriors),
            *_kind_notes(posteriors[0].outcome),
            *_absent_label_notes(posteriors),
        ]

    def _ratio_notes(self, outcome: str) -> list[str]:
        """On those of the outcome's ratios that a method does not give."""
        fits = {(p.outcome.name, p.method): p for p in self.posteriors}
        notes = []
        for pair in (pair for pair in pairs_of(self.posteriors) if outcome in pair):
            for method in (method for name, method in fits if name == outcome):
                absent = [name for name in pair if (name, method) not in fits]
                why = (
                    f'the posterior of "{absent[0]}" is needed too'
                    if absent
                    else obstacle(*(fits[name, method] for name in pair))
                )
                if why:
                    notes.append(f'The ratio "{ratio_name(pair)}" by method {method} is left out: {why}.')
        return notes

    def _level_notes(self, posteriors: Sequence[Posterior]) -> list[str]:
        levels = sorted({p.settings.level for p in posteriors if p.predictions} - {self.level})
        return [
            f"The predictions' intervals are at level {level:g}. Run resample with --level to change it."
            for level in levels
        ]

    def records(self) -> list[dict[str, Any]]:
        """The rows of summary.csv."""
        return [row.record() for row in self.rows]


def _absent_label_notes(posteriors: Sequence[Posterior]) -> list[str]:
    outcome = posteriors[0].outcome
    present = len({posterior.outcome.name for posterior in posteriors})
    if present >= len(outcome.categories):
        return []
    return [
        f'Only {present} of the {len(outcome.categories)} categories of "{outcome.category_of}" are here, so their '
        "shares are not scaled to sum to 1. Give summarize the posterior files of them all, or --all-labels."
    ]


def _kind_notes(outcome: Outcome) -> list[str]:
    if outcome.audit or outcome.category_of:  # either sets the kind
        return []
    kind = outcome.kind
    meaning = kind.meaning
    if kind.counted:
        meaning += f', with "{kind.counted}" as 1'
    if kind.stated:
        return [f'"{outcome.name}" is taken as {meaning}, as --kind {kind.name} says.']
    return [f'"{outcome.name}" looks like kind {kind.name}: {meaning}. --kind overrules this.']
