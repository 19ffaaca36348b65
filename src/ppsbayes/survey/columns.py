"""A user's columns, checked and turned into one `Outcome` for each of their outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ppsbayes import limits
from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey import design
from ppsbayes.survey.answers import Answers, Coded
from ppsbayes.survey.choices import events_of, kinds_of
from ppsbayes.survey.kinds import kind_of
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.places import Places
from ppsbayes.survey.probabilities import CERTAIN, probabilities_from_sizes
from ppsbayes.survey.small_strata import small_strata_note
from ppsbayes.survey.strata import PerStratum, Strata

Selection = Literal["pi", "weight", "size"]


@dataclass(frozen=True)
class Survey:
    outcomes: Mapping[str, Answers]
    selection: Selection
    selection_column: str
    selection_values: Floats
    population_size: PerStratum
    rows: Integers  # as the user would count them
    source: str
    strata: Sequence[str] | None = None
    size_total: PerStratum | None = None
    expected_sample_size: PerStratum | None = None
    missing: str = "refuse"
    kind: tuple[str, ...] = ()  # as the flag gives them: KIND, or COLUMN=KIND
    event: tuple[str, ...] = ()
    keep_codes: bool = False
    notes: list[str] = field(default_factory=list)  # `outcomes_checked` adds to them

    def keeping_codes(self) -> Self:
        """With value-labelled yes and no left as their stored codes, of which a threshold speaks. Notes are shared."""
        return replace(self, keep_codes=True)

    def outcomes_checked(self, positive_only: str | None = None) -> dict[str, Outcome]:
        """`positive_only` names a method that takes only values above 0."""
        notes: list[str] = []
        self._check_shape()
        self._check_selection()
        for name, coded in self._coded.items():
            self._check_outcome(name, coded, positive_only)
        stated, layout = kinds_of(self.kind, self._coded), self._design(notes)
        found = {}
        for name, (y, counted, note) in self._coded.items():
            strata = layout.samples(name, y, notes)
            found[name] = Outcome(tuple(strata), kind_of(y[~np.isnan(y)], name, stated.get(name), counted))
            notes += [note, small_strata_note(strata)]
        self.notes.extend([note for note in dict.fromkeys(notes) if note and note not in self.notes])
        return found

    def choices_for(self, name: str) -> dict[str, tuple[str, ...]]:
        """`kind` and `event` for a job that reads only this outcome, and would refuse those of the others."""
        chosen: dict[str, Mapping[str, str]] = {
            "kind": kinds_of(self.kind, self._coded),
            "event": events_of(self.event, self.outcomes),
        }
        return {key: (f"{name}={values[name]}",) if name in values else () for key, values in chosen.items()}

    @property
    def _places(self) -> Places:
        return Places(self.source, self.rows)

    @cached_property
    def _coded(self) -> dict[str, Coded]:
        events = events_of(self.event, self.outcomes)
        return {
            name: answers.coded(name, self.source, events.get(name), self.keep_codes)
            for name, answers in self.outcomes.items()
        }

    def _check_shape(self) -> None:
        size = self.rows.size
        if not 0 < size <= limits.MAX_SAMPLE_SIZE:
            raise InputError(f"{self.source}: there are {size:,} units; a sample has 1 to {limits.MAX_SAMPLE_SIZE:,}.")
        if not self.outcomes:
            raise InputError("Name at least one outcome with --y.")
        lengths = {name: answers.codes.size for name, answers in self.outcomes.items()}
        for name, length in (lengths | ({} if self.strata is None else {"stratum": len(self.strata)})).items():
            if length != size:
                raise InputError(f'{self.source}: "{name}" has {length} values, but "{self.selection_column}" {size}.')
        if self.selection == "size" and self.size_total is None:
            raise InputError("--size needs --size-total, the sum of the sizes over the whole population.")

    def _check_selection(self) -> None:
        values, column, refuse = self.selection_values, self.selection_column, self._places.refuse
        refuse(np.isnan(values), column, "the value is missing.")
        refuse(np.isinf(values), column, "is not a finite number.", values)
        refuse(values <= 0, column, "is not positive, so this unit could not have been drawn.", values)
        if self.selection == "pi":
            advice = "If this column holds weights, pass it as --weight; if sizes, as --size."
            refuse(values > 1.0 / CERTAIN, column, f"is not a probability. {advice}", values)
        elif self.selection == "weight":
            advice = "If this column holds probabilities, pass it as --pi. Rescaled weights cannot be used."
            refuse(values < CERTAIN, column, f"is below 1, so it is not a design weight. {advice}", values)

    def _check_outcome(self, name: str, coded: Coded, positive_only: str | None) -> None:
        y, refuse = coded.y, self._places.refuse
        if self.missing == "refuse":
            advice = "Fill it in, or pass --missing at-random if response is unrelated to outcome and size."
            refuse(np.isnan(y), name, f"the value is missing. {advice}")
        refuse(np.abs(y) > 1e100, name, "is too large to work with.", y)
        if positive_only:
            advice = "Use --method auto, which takes any outcome."
            if coded.counted:
                raise InputError(
                    f'{self.source}: "{name}" is yes or no, which method {positive_only} cannot fit. {advice}'
                )
            refuse(y <= 0, name, f"is not positive, as method {positive_only} needs. {advice}", y)

    def _design(self, notes: list[str]) -> design.Design:
        strata, values = Strata.of(self.strata, self._places), self.selection_values
        population_size = strata.values_of(self.population_size, "--population-size")
        expected = strata.sums(np.ones_like(values))
        design.check_population_sizes(strata, population_size, expected)
        if isinstance(self.population_size, np.ndarray):
            strata.refuse_twins(population_size)
        if self.expected_sample_size is not None:
            expected = strata.values_of(self.expected_sample_size, "--expected-sample-size")
        pi, scale = (1.0 / values if self.selection == "weight" else values.copy()), np.ones_like(expected)
        if self.size_total is not None:
            totals = strata.values_of(self.size_total, "--size-total")
            scale = totals / expected
            for h, rows in enumerate(strata.members() if self.selection == "size" else []):
                if totals[h] < values[rows].sum() * CERTAIN:
                    problem = f"--size-total is {totals[h]:g}, but the sampled sizes sum to more"
                    raise InputError(f"{strata.place(h)}: {problem}.")
                pi[rows], scale[h] = probabilities_from_sizes(values[rows], totals[h], expected[h])
        poisson = self.expected_sample_size is not None
        return design.checked(design.Design(strata, pi, population_size, expected, scale, poisson), values, notes)
