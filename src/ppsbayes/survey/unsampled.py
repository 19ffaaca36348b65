"""What a frame tells of the units whose outcome is not known."""

from dataclasses import dataclass

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Covariate:
    name: str
    observed: Floats  # in the order of `Outcome.observed_y`
    unsampled: Floats
    categories: tuple[str, ...] = ()  # if there are any, the values are places in this


@dataclass(frozen=True)
class Frame:
    """The unsampled units, stratum after stratum, as they stand in a drawn population."""

    ids: np.ndarray  # text
    pi: Floats  # on the scale of the sample's, so that a stratum's sum is its `unsampled_total`
    domains: Integers | None = None  # places in `Domains.labels`
    covariates: tuple[Covariate, ...] = ()
