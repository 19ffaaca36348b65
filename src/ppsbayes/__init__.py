"""Bayesian inference for a finite population from a sample drawn with probability proportional to size."""

import importlib
from typing import TYPE_CHECKING, Any

from ppsbayes.errors import InputError, RunError

if TYPE_CHECKING:
    from ppsbayes.api import Fit, fit
    from ppsbayes.constant import Constant, log_constant

__version__ = "0.3.2"
__all__ = ["Constant", "Fit", "InputError", "RunError", "__version__", "fit", "log_constant"]

# Loaded on first use, so that `ppsbayes --help` and the Snakefile do not wait for NumPy and Numba.
_HOMES = {"Fit": "api", "fit": "api", "Constant": "constant", "log_constant": "constant"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ppsbayes' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ppsbayes.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
