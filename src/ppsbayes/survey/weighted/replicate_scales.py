"""What multiplies the replicates' sum of squares, and whether the factors bear it out."""

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.options import DesignOptions
from ppsbayes.survey.weighted.replicates import judged_rows
from ppsbayes.survey.weighting import Replicates

# A row's own weighted value has about its square as its variance, so scale · Σ(f − 1)² is about 1 under a right scale.
_USUAL_SPREAD = (0.55, 1.6)
_CLOSE = 0.25  # relatively: a scale this near to the one that the factors suggest is offered by name
_STEADY = 0.25  # Fay's factors are all about as far from 1: their quartiles differ by less than this, relatively
_ROUND_RHO = 0.03  # agencies choose 0.3 or 0.5, and then adjust each replicate a little


def scale_of(method: str, count: int, rho: float = 0.0) -> float:
    if method == "jackknife":
        return (count - 1) / count
    if method == "fay":
        return 1 / (count * (1 - rho) ** 2)
    if method == "sdr":
        return 4 / count
    return 1 / count


def scaled(given: DesignOptions, factors: Floats, notes: list[str], cautions: list[str]) -> Replicates:
    count = factors.shape[1]
    method = given.replicate_method or ""
    deviations = np.abs(factors[judged_rows(len(factors))] - 1)
    squares = np.sum(deviations**2, axis=1)
    if np.allclose(factors, 1.0):
        raise InputError("The --replicate-weights all equal the full weight, so they give no variance. Check them.")
    scale = given.replicate_scale
    if scale is None:
        rho = given.replicate_rho
        if method == "fay" and rho is None:
            rho = _fay_coefficient(deviations)
            notes.append(f"Fay's coefficient was taken as {rho:g}, from the factors. --replicate-rho overrules this.")
        scale = scale_of(method, count, rho or 0.0)
    notes.append(f"Variances are {scale:.6g} times the sum of squares of {count:,} replicates about the full estimate.")
    # Certain units keep their weight in every replicate, and say nothing of the scale.
    moving = squares > 1e-6 * squares.max()
    typical = float(np.median(squares[moving])) if moving.any() else 1 / scale
    if not _USUAL_SPREAD[0] <= scale * typical <= _USUAL_SPREAD[1]:
        stated = f"--replicate-method {method}" if given.replicate_scale is None else f"--replicate-scale {scale:g}"
        fault = "narrow" if scale * typical < 1 else "wide"
        (cautions if given.replicate_scale is None else notes).append(
            f"The replicate weights do not look like those of {stated}: the intervals may be too {fault}, at "
            f"{np.sqrt(scale * typical):.2g} times their right width. They look like "
            f"{likely_flags(deviations[moving])}; see the survey's documentation."
        )
    return Replicates(factors, float(scale), method)


def likely_flags(deviations: Floats) -> str:
    """From |f − 1|, as (rows, replicates)."""
    count = deviations.shape[1]
    suggested = 1 / float(np.median(np.sum(deviations**2, axis=1)))
    lower, middle, upper = np.quantile(deviations, [0.25, 0.5, 0.75])

    def near(scale: float) -> bool:
        return abs(scale / suggested - 1) < _CLOSE

    if upper - lower < _STEADY * middle and middle * count > 2:  # a jackknife's steady factors are 1/count from 1
        if near(scale_of("brr", count)):
            return "--replicate-method brr"
        if middle < 1:
            return f"--replicate-method fay --replicate-rho {_fay_coefficient(deviations):g}"
    for method in ("jackknife", "bootstrap", "sdr"):
        if near(scale_of(method, count)):
            return f"--replicate-method {method}"
    if near(0.5):
        return "--replicate-scale 0.5, as for a stratified jackknife that drops each of two clusters in turn"
    return f"--replicate-scale {suggested:.2g}"


def _fay_coefficient(deviations: Floats) -> float:
    """The factors are ρ and 2 − ρ."""
    moving = deviations.max(axis=1) > 1e-3 * deviations.max()
    rho = 1 - float(np.median(deviations[moving])) if moving.any() else 1.0
    rho = round(rho, 1) if abs(rho - round(rho, 1)) < _ROUND_RHO else round(rho, 2)
    if not 0 <= rho < 1:
        raise InputError(
            "The --replicate-weights are not Fay's, whose factors are ρ and 2 − ρ. Check --replicate-method, or give "
            "--replicate-rho."
        )
    return abs(rho)
