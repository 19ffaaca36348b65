"""Which columns of a user's file hold the sample, and reading them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ppsbayes.settings import Checked
from ppsbayes.survey.choices import as_choices, has_event

if TYPE_CHECKING:
    from ppsbayes.survey.answers import Answers
    from ppsbayes.survey.columns import Survey
    from ppsbayes.survey.strata import PerStratum
    from ppsbayes.tables import Columns


class TableOptions(Checked):
    encoding: str | None = Field(None, description="Text encoding, such as cp1250, where it cannot be detected.")
    delimiter: str | None = Field(None, description="Field separator, where it cannot be detected.")
    decimal: str | None = Field(None, description='Decimal mark, "." or ",", where the file is ambiguous.')
    sheet: str | None = Field(None, description="Sheet of a workbook.")
    header_row: int | None = Field(None, description="Row that holds the column names.")
    last_row: int | None = Field(None, description="Last row that is a unit.")


class OutcomeColumns(Checked):
    """What a sample and a study's population both say of their units."""

    y: tuple[str, ...] = Field(min_length=1, description="Column of an outcome. May be repeated.")
    stratum: tuple[str, ...] = Field((), description="Column of stratum labels. If repeated, the columns are crossed.")
    kind: tuple[str, ...] = Field(
        (),
        description="Overrules the kind of outcome that is seen: amount, signed, count, share, binary or levels. "
        "Once for all, or repeated as COLUMN=KIND.",
    )
    event: tuple[str, ...] = Field(
        (), description="The label to count as 1, all else being 0. Once for all, or repeated as COLUMN=LABEL."
    )
    keep_codes: bool = Field(False, description="Use the stored codes of value-labelled yes and no, not 1 and 0.")

    @field_validator("y", "stratum", mode="before")
    @classmethod
    def _allow_one_name(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else () if value is None else (value,)

    @field_validator("kind", "event", mode="before")
    @classmethod
    def _allow_one_or_a_dict(cls, value: Any) -> tuple[str, ...]:
        return as_choices(value)


class SampleColumns(OutcomeColumns):
    pi: str | None = Field(None, description="Column of inclusion probabilities.")
    weight: str | None = Field(None, description="Column of design weights, 1/π.")
    size: str | None = Field(None, description="Column of sizes; needs --size-total.")
    size_total: str | None = Field(None, description="Sum of the sizes over the population: a number or a column.")
    population_size: str = Field(description="N: a number, or with strata the column that holds each one's.")
    expected_sample_size: str | None = Field(
        None, description="For a Poisson sample, the sum of π over the population: a number or a column."
    )
    missing: Literal["refuse", "at-random"] = Field("refuse", description="What to do about missing outcomes.")

    @model_validator(mode="after")
    def _need_one_selection(self) -> Self:
        if [self.pi, self.weight, self.size].count(None) != 2:
            raise ValueError("give exactly one of --pi, --weight and --size")
        return self


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def read_units(
    path: Path, columns: OutcomeColumns, numeric: Sequence[str], options: TableOptions
) -> "tuple[Columns, dict[str, Answers], list[str] | None]":
    """The table with these numeric columns, the outcomes, and each unit's stratum if there are strata."""
    from ppsbayes.survey.answers import Answers
    from ppsbayes.survey.strata import crossed
    from ppsbayes.tables import ReadOptions, read_columns

    chosen = ReadOptions(**{name: getattr(options, name) for name in TableOptions.model_fields})
    either = {y: has_event(columns.event, y, len(columns.y)) for y in columns.y if y not in numeric}
    table = read_columns(path, [*columns.y, *numeric], columns.stratum, chosen, either)
    outcomes = {
        name: Answers.from_words(table.words[name])
        if name in table.words
        else Answers(table.numbers[name], table.value_labels.get(name, {}))
        for name in columns.y
    }
    return table, outcomes, crossed(list(table.labels.values())) if columns.stratum else None


def read_survey(path: Path, columns: SampleColumns, options: TableOptions) -> "Survey":
    from ppsbayes.survey.columns import Survey

    selection: Any = next(kind for kind in ("pi", "weight", "size") if getattr(columns, kind) is not None)
    selected = getattr(columns, selection)
    per_stratum = (columns.population_size, columns.size_total, columns.expected_sample_size)
    numeric = [selected, *(text for text in per_stratum if text is not None and _as_number(text) is None)]
    table, outcomes, strata = read_units(path, columns, numeric, options)

    def resolve(text: str) -> "PerStratum":
        number = _as_number(text)
        return table.numbers[text] if number is None else number

    return Survey(
        outcomes=outcomes,
        selection=selection,
        selection_column=selected,
        selection_values=table.numbers[selected],
        population_size=resolve(columns.population_size),
        rows=table.rows,
        source=table.source,
        strata=strata,
        size_total=None if columns.size_total is None else resolve(columns.size_total),
        expected_sample_size=None if columns.expected_sample_size is None else resolve(columns.expected_sample_size),
        missing=columns.missing,
        kind=columns.kind,
        event=columns.event,
        keep_codes=columns.keep_codes,
        notes=list(table.notes),
    )
