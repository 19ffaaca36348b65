"""Which columns of a user's file hold the sample, and reading them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ppsbayes.settings import Checked

if TYPE_CHECKING:
    from ppsbayes.survey.columns import PerStratum, Survey
    from ppsbayes.tables import Columns


class TableOptions(Checked):
    encoding: str | None = Field(None, description="Text encoding, such as cp1250, where it cannot be detected.")
    delimiter: str | None = Field(None, description="Field separator, where it cannot be detected.")
    decimal: str | None = Field(None, description='Decimal mark, "." or ",", where the file is ambiguous.')
    sheet: str | None = Field(None, description="Sheet of a workbook.")
    header_row: int | None = Field(None, description="Row that holds the column names.")
    last_row: int | None = Field(None, description="Last row that is a unit.")


class SampleColumns(Checked):
    y: tuple[str, ...] = Field(min_length=1, description="Column of an outcome. May be repeated.")
    pi: str | None = Field(None, description="Column of inclusion probabilities.")
    weight: str | None = Field(None, description="Column of design weights, 1/π.")
    size: str | None = Field(None, description="Column of sizes; needs --size-total.")
    size_total: str | None = Field(None, description="Sum of the sizes over the population: a number or a column.")
    population_size: str = Field(description="N: a number, or with strata the column that holds each one's.")
    stratum: str | None = Field(None, description="Column of stratum labels.")
    expected_sample_size: str | None = Field(
        None, description="For a Poisson sample, the sum of π over the population: a number or a column."
    )
    missing: Literal["refuse", "at-random"] = Field("refuse", description="What to do about missing outcomes.")

    @field_validator("y", mode="before")
    @classmethod
    def _allow_one_outcome(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else (value,)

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


def read_table(path: Path, numeric: list[str], text: list[str], options: TableOptions) -> "Columns":
    from ppsbayes.tables import ReadOptions, read_columns

    chosen = ReadOptions(**{name: getattr(options, name) for name in TableOptions.model_fields})
    return read_columns(path, list(dict.fromkeys(numeric)), text, chosen)


def read_survey(path: Path, columns: SampleColumns, options: TableOptions) -> "Survey":
    from ppsbayes.survey.columns import Survey

    selection: Any = next(kind for kind in ("pi", "weight", "size") if getattr(columns, kind) is not None)
    selected = getattr(columns, selection)
    per_stratum = (columns.population_size, columns.size_total, columns.expected_sample_size)
    numeric = [*columns.y, selected, *(text for text in per_stratum if text is not None and _as_number(text) is None)]
    table = read_table(path, numeric, [] if columns.stratum is None else [columns.stratum], options)

    def resolve(text: str) -> "PerStratum":
        number = _as_number(text)
        return table.numbers[text] if number is None else number

    return Survey(
        outcomes={name: table.numbers[name] for name in columns.y},
        selection=selection,
        selection_column=selected,
        selection_values=table.numbers[selected],
        population_size=resolve(columns.population_size),
        rows=table.rows,
        source=table.source,
        strata=None if columns.stratum is None else table.labels[columns.stratum],
        size_total=None if columns.size_total is None else resolve(columns.size_total),
        expected_sample_size=None if columns.expected_sample_size is None else resolve(columns.expected_sample_size),
        missing=columns.missing,
        notes=list(table.notes),
    )
