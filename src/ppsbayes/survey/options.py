"""Choices about a design that are not columns. The API, the command and the config check them alike."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ppsbayes.settings import Checked


class DesignOptions(Checked):
    replicate_method: Literal["bootstrap", "jackknife", "brr", "fay", "sdr"] | None = Field(
        None, description="How the replicate weights were made: bootstrap, jackknife, brr, fay or sdr."
    )
    replicate_scale: float | None = Field(
        None, gt=0, description="The variance is this times the replicates' sum of squares. Overrules the method's."
    )
    replicate_rho: float | None = Field(
        None, ge=0, lt=1, description="Fay's coefficient. Without it, it is read from the factors."
    )
    hits_design: Literal["auto", "independent", "systematic"] = Field(
        "auto", description="Whether --hits are of independent draws or of a systematic one; auto tells from them."
    )
    unclustered: bool = Field(
        False, description="Units were drawn one by one: do not warn of columns that look like clusters or replicates."
    )

    @field_validator("replicate_method", mode="before")
    @classmethod
    def _allow_capitals(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_rho(self) -> Self:
        if self.replicate_rho is not None and self.replicate_method != "fay":
            raise ValueError("--replicate-rho is Fay's coefficient, and needs --replicate-method fay.")
        return self
