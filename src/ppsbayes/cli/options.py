"""Flags made from the fields of a checked record, so that a setting is declared once."""

import functools
import inspect
import sys
import types
import typing
from collections import Counter
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from ppsbayes.arguments import flag_name
from ppsbayes.errors import InputError
from ppsbayes.settings import Checked

Command = Callable[..., None]


def _flag_type(annotation: Any) -> Any:
    """The plain type to parse. The record does the real checking, and words the error."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType, Annotated):
        return _flag_type(arguments[0])
    if origin is tuple and typing.get_origin(arguments[0]) is tuple:
        return arguments[0]  # Typer has no repeated pairs; `_every_pair` finds the others
    if origin is tuple:
        return list[_flag_type(arguments[0])]  # type: ignore[misc]
    return str if origin is typing.Literal else annotation


def _parsed_again(context: typer.Context) -> tuple[dict[str, Any], list[Any]]:
    """The values on the command line, and each option as often as it stands there. Typer keeps only the last."""
    values, _, order = context.command.make_parser(context).parse_args(sys.argv[2:])
    return values, order


def _every_pair(context: typer.Context, option: typer.CallbackParam, value: Any) -> Any:
    option.multiple = True
    return _parsed_again(context)[0][str(option.name)] if value else None


def _refuse_repeats(context: typer.Context, value: Any) -> Any:
    """Of any of the command's options, not only that which carries this."""
    for option, count in Counter(_parsed_again(context)[1]).items():
        if count > 1 and option.nargs == 1 and not (option.multiple or option.is_flag):
            raise InputError(f"{option.opts[0]} is given {count} times, but it takes one value.")
    return value


def flags(argument: str, record: type[Checked], panel: str, only: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace the command's `argument` with a flag for each field. It receives a dict of those that were given."""
    fields = {name: field for name, field in record.model_fields.items() if name in (only or [name])}
    watcher = next(name for name, field in fields.items() if not field.is_required())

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
            plain = _flag_type(field.annotation)
            option = typer.Option(flag_name(name), help=text, rich_help_panel=panel, show_default=False)
            if typing.get_origin(plain) is tuple:
                option.callback, option.metavar = _every_pair, "A B"
            elif name == watcher:
                option.callback, option.is_eager = _refuse_repeats, True
            annotation = Annotated[plain | None, option]  # type: ignore[valid-type]
            default = inspect.Parameter.empty if field.is_required() else None
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            )
        collect.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return collect

    return decorate
