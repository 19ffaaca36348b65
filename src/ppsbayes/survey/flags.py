"""What can be said of a sample. Each field is a flag, a key of a config and an argument of `ppsbayes.fit`."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ppsbayes.arguments import flag_name
from ppsbayes.settings import Checked
from ppsbayes.survey.answers.choices import as_choices, as_label_pairs, as_pairs
from ppsbayes.survey.combinations import check_comparisons, check_crossed_count, check_lists, check_roles
from ppsbayes.survey.options import DesignOptions

if TYPE_CHECKING:
    from ppsbayes.tables import ReadOptions


class Role(Enum):
    """Marks the field of a column with what it holds, and so with how it is read. `roles.py` lists them."""

    PROBABILITY = auto()  # a number for each unit, from which its π follows
    UNIT_NUMBER = auto()  # any other number for each unit
    CLUSTER_NUMBER = auto()  # a number for each cluster, repeated in its rows
    STRATUM_COUNT = auto()  # of each stratum's units
    STRATUM_SUM = auto()  # over each stratum's units
    DOMAIN_COUNT = auto()  # of each domain's units
    LABEL = auto()  # the group that each unit is in
    ID = auto()  # the name of each unit
    IN_FRAME = auto()  # beside one of those: given a frame, the column is the frame's and not the sample's


class TableOptions(Checked):
    encoding: str | None = Field(None, description="Text encoding, such as cp1250, where it cannot be detected.")
    delimiter: str | None = Field(None, description="Field separator, where it cannot be detected.")
    decimal: str | None = Field(None, description='Decimal mark, "." or ",", where the file is ambiguous.')
    sheet: str | None = Field(None, description="Sheet of a workbook, or data set of a SAS transport file.")
    header_row: int | None = Field(None, description="Row that holds the column names.")
    last_row: int | None = Field(None, description="Last row that is a unit.")

    def for_reading(self) -> "ReadOptions":
        from ppsbayes.tables import ReadOptions

        return ReadOptions(**{name: getattr(self, name) for name in TableOptions.model_fields})


class OutcomeColumns(Checked):
    """What a sample and a study's population both say of their units."""

    y: tuple[str, ...] = Field(min_length=1, description="Column of an outcome. May be repeated.")
    stratum: Annotated[tuple[str, ...], Role.LABEL, Role.IN_FRAME] = Field(
        (), description="Column of stratum labels. If repeated, the columns are crossed."
    )
    kind: tuple[str, ...] = Field(
        (),
        description="Overrules the kind of outcome that is seen: amount, signed, count, share, binary, levels or "
        "categories. Once for all, or repeated as COLUMN=KIND.",
    )
    event: tuple[str, ...] = Field(
        (), description="The label to count as 1, all else being 0. Once for all, or repeated as COLUMN=LABEL."
    )
    keep_codes: bool = Field(
        False, description="Use stored codes as numbers: those of labelled yes and no, and any like -9 or 99999."
    )
    domain: Annotated[tuple[str, ...], Role.LABEL, Role.IN_FRAME] = Field(
        (), description="Column of labels, such as regions, to give results for. If repeated, the columns are crossed."
    )
    ratios: tuple[tuple[str, str], ...] = Field(
        (), description="Two outcome columns: the first's total over the second's. May be repeated."
    )
    covariates: tuple[str, ...] = Field(
        (), description="Column of the frame that helps to predict: numbers or categories. May be repeated."
    )

    @classmethod
    def marked(cls, *marks: Role) -> tuple[str, ...]:
        """The fields with each of these marks in turn."""
        return tuple(name for mark in marks for name, field in cls.model_fields.items() if mark in field.metadata)

    @property
    def outcomes(self) -> list[str]:
        """Those of `y`, and then any that only a ratio names."""
        return list(dict.fromkeys([*self.y, *(name for pair in self.ratios for name in pair)]))

    def label_columns(self, roles: Sequence[str]) -> list[str]:
        """The names of the columns that have these roles."""
        names: list[str] = []
        for role in roles:
            given = getattr(self, role)
            if isinstance(given, tuple):
                names += given
            elif given is not None:
                names.append(given)
        return names

    @field_validator("ratios", mode="before")
    @classmethod
    def _allow_one_pair(cls, value: Any) -> Any:
        return as_pairs(value)

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        check_lists(self.ratios, self.covariates)
        check_crossed_count(len(set(self.domain)))
        return self

    @field_validator("y", "stratum", "domain", "covariates", mode="before")
    @classmethod
    def _allow_one_name(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else () if value is None else (value,)

    @field_validator("kind", "event", mode="before")
    @classmethod
    def _allow_one_or_a_dict(cls, value: Any) -> tuple[str, ...]:
        return as_choices(value)


class SampleColumns(DesignOptions, OutcomeColumns):
    pi: Annotated[str | None, Role.PROBABILITY] = Field(None, description="Column of inclusion probabilities.")
    weight: Annotated[str | None, Role.PROBABILITY] = Field(None, description="Column of design weights, 1/π.")
    size: Annotated[str | None, Role.UNIT_NUMBER, Role.IN_FRAME] = Field(
        None, description="Column of sizes; needs --size-total or --frame."
    )
    size_total: Annotated[str | None, Role.STRATUM_SUM] = Field(
        None, description="Sum of the sizes over the population: a number or a column."
    )
    population_size: Annotated[str | None, Role.STRATUM_COUNT] = Field(
        None,
        description="N: a number, or the column that holds each stratum's. Without it or a frame, it is estimated.",
    )
    stratum_table: str | None = Field(
        None, description="File with a row for each stratum, whose columns --population-size and the like may name."
    )
    expected_sample_size: Annotated[str | None, Role.STRATUM_SUM] = Field(
        None, description="For a Poisson sample, the sum of π over the population: a number or a column."
    )
    missing: Literal["refuse", "at-random"] = Field("refuse", description="What to do about missing outcomes.")
    missing_codes: tuple[str, ...] = Field(
        (), description="A value or label of the outcomes that stands for no answer. May be repeated."
    )
    domain_size: Annotated[str | None, Role.DOMAIN_COUNT] = Field(
        None, description="Column that holds each domain's number of units, if known."
    )
    comparisons: tuple[tuple[str, str], ...] = Field(
        (),
        description="Two domains' labels, or two labels of one --domain: the first less the second. May be repeated.",
    )
    hits: Annotated[str | None, Role.UNIT_NUMBER] = Field(
        None, description="Column of how often a unit was drawn, with replacement. --pi is then the expected number."
    )
    draw_probability: Annotated[str | None, Role.PROBABILITY] = Field(
        None, description="Column of one draw's probability, with replacement and a row for each draw."
    )
    audit: bool = Field(False, description="Monetary-unit sampling: --y is the audited value, --size the book value.")
    id: Annotated[str | None, Role.ID] = Field(
        None, description="Column that names each unit, in the sample and in any frame."
    )
    frame: str | None = Field(
        None, description="File with every unit of the population, and its size, stratum, domain and covariates."
    )
    frame_encoding: str | None = Field(None, description="As --encoding, for the frame.")
    frame_delimiter: str | None = Field(None, description="As --delimiter, for the frame.")
    frame_decimal: str | None = Field(None, description="As --decimal, for the frame.")
    frame_sheet: str | None = Field(None, description="As --sheet, for the frame.")
    frame_header_row: int | None = Field(None, description="As --header-row, for the frame.")
    frame_last_row: int | None = Field(None, description="As --last-row, for the frame.")
    cluster: Annotated[str | None, Role.LABEL] = Field(
        None, description="Column of the first-stage units' labels, nested in the strata."
    )
    cluster_pi: Annotated[str | None, Role.CLUSTER_NUMBER] = Field(
        None, description="Column of each cluster's own inclusion probability."
    )
    final_weight: Annotated[str | None, Role.UNIT_NUMBER] = Field(
        None, description="Column of weights that were adjusted, raked or rescaled."
    )
    margins: str | None = Field(None, description="File of known counts, with the columns column, level and total.")
    replicate_weights: tuple[str, ...] = Field(
        (), description="Columns of replicate weights or factors, as a pattern such as 'rep*'. May be repeated."
    )

    @field_validator("replicate_weights", mode="before")
    @classmethod
    def _allow_one_pattern(cls, value: Any) -> Any:
        return cls._allow_one_name(value)

    @field_validator("comparisons", mode="before")
    @classmethod
    def _allow_one_comparison(cls, value: Any) -> Any:
        return [as_choices(pair) for pair in as_label_pairs(value)]

    @field_validator("missing_codes", mode="before")
    @classmethod
    def _allow_one_code(cls, value: Any) -> tuple[str, ...]:
        return as_choices(value)

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        fields = type(self).model_fields
        given = [name for name, value in self if value not in ("", fields[name].default)]
        check_roles(given, self.marked(Role.PROBABILITY))
        check_comparisons(self.comparisons)
        if self.frame is None and (stray := [name for name, value in self if name.startswith("frame_") and value]):
            raise ValueError(f"{flag_name(stray[0])} needs --frame.")
        return self


# The API is given tables, so it has no options for reading a frame's file.
ARGUMENTS = frozenset(SampleColumns.model_fields) - {f"frame_{name}" for name in TableOptions.model_fields}
