"""The Jinja templates, with everything escaped unless it is Markup."""

import functools
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ppsbayes import __version__

_FOLDER = Path(__file__).with_name("templates")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"stylesheet": Markup((_FOLDER / "style.css").read_text("utf-8")), "version": __version__}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
