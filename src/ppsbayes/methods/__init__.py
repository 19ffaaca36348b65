"""The tables of methods, which users name, and of the models that serve them. `choice.py` links the two."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ppsbayes.errors import InputError
from ppsbayes.settings import Settings, nearest

if TYPE_CHECKING:
    from ppsbayes.methods.model import Model
    from ppsbayes.survey.outcome import Outcome


@dataclass(frozen=True)
class Method:
    """What must be known of a method before any model is loaded."""

    pools: bool = False  # one fit for all strata; otherwise one for each
    positive_only: bool = False
    stores_populations: bool = False  # its chain visits every unsampled unit, and keeps them for the weights
    clips_sd: bool = True  # its predictive may have no variance, and then one wild draw would set the sd
    edition: str = ""  # changed when its results change, so that a workflow makes them again


POOLED_IGNORABLE = "pooled ignorable"  # the comparator beside `log`: all strata in one part, and in few rows

TABLE = {
    "auto": Method(pools=True, edition="5"),
    "log": Method(pools=True, edition="5"),
    "linear": Method(positive_only=True, stores_populations=True),
    "paper": Method(positive_only=True, stores_populations=True),
    "ignorable": Method(clips_sd=False),
    POOLED_IGNORABLE: Method(pools=True, clips_sd=False),
}
METHODS = ("auto", "log", "linear", "paper")  # what users choose from, the most recommended first
COMPARATORS = ("greg", "ht", "hajek", "ignorable")
POSITIVE_ONLY = tuple(name for name, method in TABLE.items() if method.positive_only)

WEIGHTED_LOG = "weighted log"  # `log` on a weighted design, which no other model takes

# Imported only when used: each compiles or loads kernels of its own.
_MODELS = {
    "paper": "linear_sizes.paper.Paper",
    "linear": "linear_sizes.linear.Linear",
    "log": "default.model.Default",
    WEIGHTED_LOG: "default.weighted.model.Weighted",
    "ignorable": "ignorable.Ignorable",
    POOLED_IGNORABLE: "ignorable.Ignorable",
    "census": "ignorable.Census",
}
_ARGUMENTS = {POOLED_IGNORABLE: {"single_units": False}}
EQUALLY_WEIGHTED = ("log",)  # models that a weights job need not load, which would be most of its time


def check_method(name: str, choices: tuple[str, ...] = METHODS) -> str:
    if name not in choices:
        raise InputError(f'Method "{name}" is unknown. {nearest(name, choices)}')
    return name


def model_class(name: str) -> "Callable[[Outcome, Settings], Model]":
    module, _, attribute = _MODELS[name].rpartition(".")
    model = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
    return functools.partial(model, **_ARGUMENTS.get(name, {}))
