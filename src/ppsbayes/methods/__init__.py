"""The table of methods, and which model serves a method on a given sample."""

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ppsbayes.errors import InputError
from ppsbayes.limits import MAX_STORED_VALUES, MIN_SAMPLE_SIZE
from ppsbayes.settings import nearest

if TYPE_CHECKING:
    from ppsbayes.methods.model import Model
    from ppsbayes.settings import Settings
    from ppsbayes.survey.columns import Survey
    from ppsbayes.survey.sample import Sample

# Imported only when used: each compiles or loads kernels of its own.
_MODELS = {
    "paper": "linear_sizes.paper.Paper",
    "linear": "linear_sizes.linear.Linear",
    "log": "log_sizes.model.LogSizes",
    "ignorable": "ignorable.Ignorable",
    "census": "ignorable.Census",
}
METHODS = ("auto", "log", "linear", "paper")  # what users choose from, the most recommended first
COMPARATORS = ("greg", "ht", "hajek", "ignorable")
POSITIVE_ONLY = ("paper", "linear")


def check_method(name: str, choices: tuple[str, ...] = METHODS) -> str:
    if name not in choices:
        raise InputError(f'Method "{name}" is unknown. {nearest(name, choices)}')
    return name


def model_class(name: str) -> "type[Model]":
    module, _, attribute = _MODELS[name].rpartition(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)


def checked_samples(survey: "Survey", methods: Sequence[str], settings: "Settings") -> "dict[str, list[Sample]]":
    """A survey's samples by outcome, once it is known that every method can fit all of them."""
    if not methods:
        raise InputError(f"Name at least one method: {', '.join(METHODS)}.")
    samples = survey.samples(next((name for name in map(check_method, methods) if name in POSITIVE_ONLY), None))
    for method in methods:
        for strata in samples.values():
            for sample in strata:
                check_sample(check_method(method), sample, settings)
    return samples


def check_sample(method: str, sample: "Sample", settings: "Settings") -> None:
    """Refuse at once what the method could not fit."""
    if sample.unsampled_count == 0:
        return
    positive, place = sample.y[sample.y > 0], sample.label[0].upper() + sample.label[1:]
    merge = " Merge this stratum with a like one." if sample.stratum else ""
    if positive.size < MIN_SAMPLE_SIZE:
        raise InputError(
            f"{place}: too few units. A model needs at least {MIN_SAMPLE_SIZE} with y > 0 and π < 1, "
            f"and there are {positive.size}.{merge}"
        )
    if positive.max() - positive.min() <= 1e-12 * positive.max():
        raise InputError(
            f"{place}: y is constant ({positive[0]:g}{' or 0' * (positive.size < sample.y.size)}), "
            f"so its spread cannot be estimated.{merge}"
        )
    if method not in POSITIVE_ONLY or sample.equal_probabilities:
        return
    if obstacle := _linear_obstacle(sample, settings):
        raise InputError(f"{place}: {obstacle}, which method {method} cannot fit. Use --method log.")


def _linear_obstacle(sample: "Sample", settings: "Settings") -> str | None:
    import numpy as np

    if sample.equal_probabilities:
        return "the probabilities are all equal"
    if (sample.y == 0).any():
        return "y has zeros"
    if 1.0 - np.corrcoef(sample.y / sample.y.max(), sample.pi)[0, 1] ** 2 < 1e-10:
        return "π is an exact linear function of y"
    if sample.unsampled_count * settings.draws * settings.chains > MAX_STORED_VALUES:
        return f"N × draws is above {MAX_STORED_VALUES:,}"
    return None


def resolve_model(method: str, sample: "Sample", settings: "Settings") -> tuple[str, str]:
    """The name of the model to run, and a note for the user when that is not simply the method."""
    check_sample(method, sample, settings)
    if sample.unsampled_count == 0:
        return "census", ""
    if method in POSITIVE_ONLY and sample.equal_probabilities:
        return "ignorable", f"The probabilities are all equal, so {method} reduces to the ignorable lognormal model."
    if method != "auto":
        return method, ""
    if obstacle := _linear_obstacle(sample, settings):
        return "log", f"auto chose log: {obstacle}, which linear cannot fit."
    from ppsbayes.methods.auto import choose_model

    return choose_model(sample, settings)
