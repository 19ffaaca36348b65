"""Flags made from the fields of a checked record, so that a setting is declared once."""

import functools
import inspect
import types
import typing
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from ppsbayes.arguments import flag_name
from ppsbayes.settings import Checked

Command = Callable[..., None]


def _flag_type(annotation: Any) -> Any:
    """The plain type to parse. The record does the real checking, and words the error."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType, Annotated):
        return _flag_type(arguments[0])
    if origin is tuple:
        return list[_flag_type(arguments[0])]  # type: ignore[misc]
    return str if origin is typing.Literal else annotation


def flags(argument: str, record: type[Checked], panel: str, only: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace the command's `argument` with a flag for each field. It receives a dict of those that were given."""
    fields = {name: field for name, field in record.model_fields.items() if name in (only or [name])}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def collect(**values: Any) -> None:
            given = {name: value for name in fields if (value := values.pop(name)) not in (None, [])}
            command(**values, **{argument: given})

        signature = inspect.signature(command)
        parameters = [parameter for name, parameter in signature.parameters.items() if name != argument]
        for name, field in fields.items():
            shown = not field.is_required() and field.default not in (None, (), False)
            text = f"{field.description} Default: {field.default}." if shown else field.description
            option = typer.Option(flag_name(name), help=text, rich_help_panel=panel, show_default=False)
            annotation = Annotated[_flag_type(field.annotation) | None, option]  # type: ignore[valid-type]
            default = inspect.Parameter.empty if field.is_required() else None
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            )
        collect.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return collect

    return decorate
