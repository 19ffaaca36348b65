"""A user's columns, checked and split into one `Sample` for each outcome and stratum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ppsbayes import limits
from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.probabilities import CERTAIN, probabilities_from_sizes, too_small_for_population
from ppsbayes.survey.sample import Sample

Selection = Literal["pi", "weight", "size"]
PerStratum = float | Floats | Mapping[str, float]  # one number, a value in every row, or a value for each label


@dataclass(frozen=True)
class Survey:
    outcomes: Mapping[str, Floats]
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
    notes: list[str] = field(default_factory=list)

    def samples(self, positive_only: str | None = None) -> dict[str, list[Sample]]:
        """For each outcome, its strata in the order of their labels. `positive_only` names a method without zeros."""
        self._check_shape()
        self._check_selection()
        for name, y in self.outcomes.items():
            self._check_outcome(name, y, positive_only)
        labels = np.array([""] * self.rows.size if self.strata is None else self.strata, dtype=object)
        if self.strata is not None:
            self._refuse_row(labels == "", None, "the stratum is missing.")
        names = sorted(set(labels))
        if len(names) > limits.MAX_STRATA:
            raise InputError(f"{self.source}: there are {len(names):,} strata, and the limit is {limits.MAX_STRATA:,}.")
        found: dict[str, list[Sample]] = {name: [] for name in self.outcomes}
        for label in names:
            members = labels == label
            design, certain = self._design(label, members, len(names))
            for name, y in self.outcomes.items():
                values = y[members]
                sample = replace(design, y=values[~certain], certain_y=values[certain], outcome=name)
                found[name].append(self._without_missing(sample))
        total = sum(sample.population_size for sample in next(iter(found.values())))
        if total > limits.MAX_POPULATION_SIZE:
            raise InputError(f"--population-size is {total:,} in all, and the limit is {limits.MAX_POPULATION_SIZE:,}.")
        return found

    def _refuse_row(self, wrong: np.ndarray, column: str | None, problem: str, values: Floats | None = None) -> None:
        if wrong.any():
            first, count = int(np.argmax(wrong)), int(wrong.sum())
            place = f"{self.source}, row {self.rows[first]}" + (f', column "{column}"' if column else "")
            value = "" if values is None else f"{values[first]:.10g} "
            others = f" ({count} rows are like this.)" if count > 1 else ""
            raise InputError(f"{place}: {value}{problem}{others}")

    def _check_shape(self) -> None:
        size = self.rows.size
        if not 0 < size <= limits.MAX_SAMPLE_SIZE:
            raise InputError(f"{self.source}: there are {size:,} units; a sample has 1 to {limits.MAX_SAMPLE_SIZE:,}.")
        if not self.outcomes:
            raise InputError("Name at least one outcome with --y.")
        lengths = {name: y.size for name, y in self.outcomes.items()}
        for name, length in (lengths | ({} if self.strata is None else {"stratum": len(self.strata)})).items():
            if length != size:
                raise InputError(f'{self.source}: "{name}" has {length} values, but "{self.selection_column}" {size}.')
        if self.selection == "size" and self.size_total is None:
            raise InputError("--size needs --size-total, the sum of the sizes over the whole population.")

    def _check_selection(self) -> None:
        values, column = self.selection_values, self.selection_column
        self._refuse_row(np.isnan(values), column, "the value is missing.")
        self._refuse_row(np.isinf(values), column, "is not a finite number.", values)
        self._refuse_row(values <= 0, column, "is not positive, so this unit could not have been drawn.", values)
        if self.selection == "pi":
            advice = "If this column holds weights, pass it as --weight; if sizes, as --size."
            self._refuse_row(values > 1.0 / CERTAIN, column, f"is not a probability. {advice}", values)
        elif self.selection == "weight":
            advice = "If this column holds probabilities, pass it as --pi. Rescaled weights cannot be used."
            self._refuse_row(values < CERTAIN, column, f"is below 1, so it is not a design weight. {advice}", values)

    def _check_outcome(self, name: str, y: Floats, positive_only: str | None) -> None:
        if self.missing == "refuse":
            advice = "Fill it in, or pass --missing at-random if response is unrelated to outcome and size."
            self._refuse_row(np.isnan(y), name, f"the value is missing. {advice}")
        self._refuse_row(np.abs(y) > 1e100, name, "is too large to work with.", y)
        self._refuse_row(y < 0, name, "is negative, and every method models log y. Fit gains and losses apart.", y)
        if positive_only:
            advice = "Use --method log, which takes zeros."
            self._refuse_row(y == 0, name, f"is not positive, as method {positive_only} needs. {advice}", y)

    def _of_stratum(self, given: PerStratum, flag: str, label: str, members: np.ndarray, strata: int) -> float:
        if isinstance(given, Mapping):
            if label not in given:
                raise InputError(f'{flag} has no value for stratum "{label}".')
            if absent := sorted(set(given) - set(self.strata or [""])):
                raise InputError(f'{flag} names stratum "{absent[0]}", but no sampled unit is in it.')
            value = float(given[label])
        elif isinstance(given, np.ndarray):
            if given.shape != members.shape:
                raise InputError(f"{flag} has {given.size} values for {members.size} units.")
            value = float(given[members][0])
            self._refuse_row(members & np.isnan(given), None, f"the value for {flag} is missing.")
            problem = f"differs from {value:.10g} in an earlier row, but {flag} is one number for a stratum."
            self._refuse_row(members & (given != value), None, problem, given)
        elif strata > 1:
            raise InputError(f"With strata, {flag} must name a column that holds each stratum's own value.")
        else:
            value = float(given)
        if not 0 < value < np.inf:
            raise InputError(f"{flag} must be a positive number, not {value:g}.")
        return value

    def _design(self, label: str, members: np.ndarray, strata: int) -> tuple[Sample, np.ndarray]:
        """A stratum's sample without its outcome, and which of its units were certain."""
        place = self.source + (f', stratum "{label}"' if label else "")
        values = self.selection_values[members]
        count = self._of_stratum(self.population_size, "--population-size", label, members, strata)
        if count != int(count) or count > limits.MAX_POPULATION_SIZE:
            limit = f"{limits.MAX_POPULATION_SIZE:,}"
            raise InputError(f"{place}: --population-size must be a whole number up to {limit}, not {count:,.12g}.")
        if count < values.size:
            raise InputError(f"{place}: --population-size is {count:.0f}, but the sample has {values.size} units.")
        expected = float(values.size)
        if self.expected_sample_size is not None:
            expected = self._of_stratum(self.expected_sample_size, "--expected-sample-size", label, members, strata)
        pi, scale = (1.0 / values if self.selection == "weight" else values), 1.0
        if self.size_total is not None:
            total = self._of_stratum(self.size_total, "--size-total", label, members, strata)
            scale = total / expected
            if self.selection == "size":
                if total < values.sum() * CERTAIN:
                    raise InputError(f"{place}: --size-total is {total:g}, but the sampled sizes sum to more.")
                pi, scale = probabilities_from_sizes(values, total, expected)
        certain = pi >= CERTAIN
        poisson = self.expected_sample_size is not None
        design = Sample(pi[~certain], pi[~certain], pi[certain], int(count), expected - certain.sum(), poisson, scale)
        _check_probabilities(design, place)
        return replace(design, stratum=label, expected_size=float(design.expected_size)), certain

    def _without_missing(self, sample: Sample) -> Sample:
        """Response at random is a second phase of sampling, which scales every π by the response rate."""
        if np.isnan(sample.certain_y).any():
            raise InputError(f"{self.source}, {sample.label}: a unit with π = 1 is missing, and none can stand for it.")
        answered = ~np.isnan(sample.y)
        if answered.all():
            return sample
        rate = float(answered.mean())
        self.notes.append(f"{sample.label}: {(~answered).sum()} missing values were taken as missing at random.")
        pi, expected = sample.pi[answered] * rate, sample.expected_size * rate
        return replace(sample, y=sample.y[answered], pi=pi, expected_size=expected)


def _check_probabilities(design: Sample, place: str) -> None:
    """The unsampled units must be able to hold the rest of the probability, each below 1."""
    unsampled, rest, pi = design.unsampled_count, design.unsampled_total, design.pi
    if unsampled == 0 and (pi.size == 0 or design.poisson):
        return
    start = f"{place}: these probabilities cannot belong to --population-size {design.population_size}"
    if pi.size == 0:
        raise InputError(f"{start}: every sampled unit has π = 1, so nothing stands for the other {unsampled}.")
    if rest <= 0:
        raise InputError(f"{place}: --expected-sample-size is too small: the sampled π alone sum to at least that.")
    if rest >= unsampled:
        raise InputError(f"{start}: the {unsampled} unsampled units would need probabilities that sum to {rest:.4g}.")
    implied = f"They imply about {np.sum(1 / pi) + design.certain_y.size:,.0f} units."
    if too_small_for_population(pi, design.modelled_count):
        raise InputError(f"{start}. {implied} If they are shares of the size total, use --size with --size-total 1.")
    if (
        pi.size > 1
        and design.equal_probabilities
        and abs(pi[0] * design.modelled_count / design.expected_size - 1) > 0.02
    ):
        raise InputError(f"{start}: they are all equal, but not to n/N, so the other units' are unknown. {implied}")
