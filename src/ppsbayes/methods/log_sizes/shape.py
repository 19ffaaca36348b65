"""The shape of a population: each unit's class and magnitude, given its size, stratum, domain and covariates."""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.classes import Classes
from ppsbayes.methods.log_sizes.covariates import Covariates
from ppsbayes.methods.log_sizes.curves import SPLINE_TERMS, TABLE_SCORES, spline
from ppsbayes.methods.log_sizes.magnitudes import NORMAL_SCORES, Magnitudes, normal_marks
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.split import Split
from ppsbayes.methods.log_sizes.value_kernel import Donors, Predictor, draw_magnitudes, pass_split
from ppsbayes.methods.model import draw_count
from ppsbayes.numerics.arrays import Arrays, Floats, Integers
from ppsbayes.numerics.logs import logistic
from ppsbayes.survey.outcome import Outcome

MAGNITUDE = "magnitude"
_ALL_NEAR_SIZE = 50  # up to this many, every donor is near enough in size
_FEWEST_OWN, _HALF_OWN = 8, 40  # units at which a stratum starts to lend to itself, and lends half
_SLOTS_PER_DONOR, _SPARE_SLOTS, _MOST_SLOTS = 3, 64, 2**15
_FRAME_LEEWAY = 1.6  # with the sizes known, no other doubt about a quantile hides the misfit of the curve
_JITTERS = normal_marks(2048)


class Shape:
    """Split k gives the chance that a unit is past class k, if it is in none before it.

    Each regression's draws are NAME_terms, NAME_strata and NAME_domains, where NAME is split_K or MAGNITUDE.
    """

    def __init__(self, outcome: Outcome, seen: Seen, covariates: Covariates, starts: Integers) -> None:
        y, self.is_share, self.classes = outcome.y, outcome.kind.name == "share", Classes.of(outcome)
        members, self._covariates, self._starts = self.classes.members(y), covariates, starts
        self.splits = [Split(members[members >= k] > k, seen.only(members >= k)) for k in self.classes.splits]
        self.magnitudes, self._leeway = None, _FRAME_LEEWAY if outcome.frame else 1.0
        if self.classes.signs.size:
            # If every value is the same one, the others that there may be are taken to lie about it.
            used = (members >= self.classes.fixed.size) | (np.ptp(y) == 0)
            self.magnitudes = Magnitudes(y[used], self.is_share, seen.only(used))
            self._donors = _donors(self.magnitudes, seen.only(used))

    def draw(self, count: int, rng: Generator) -> Arrays:
        parts = {f"split_{k}": split.draw(count, rng) for k, split in enumerate(self.splits)}
        parts |= {MAGNITUDE: self.magnitudes.draw(count, rng, self._leeway)} if self.magnitudes else {}
        return {f"{part}_{name}": values for part, drawn in parts.items() for name, values in drawn.items()}

    def unsampled(self, draws: Arrays, places: Floats, domains: np.ndarray, rng: Generator) -> tuple[Floats, Floats]:
        """(draws, units) values, and how readily each may move: 1 or 0, or if none varies, how open its class was."""
        shape = (draw_count(draws), places.shape[1])
        keys = rng.integers(2**64, size=(len(self.splits) + 2, shape[0]), dtype=np.uint64)
        if self.splits:
            members, free = np.zeros(shape, np.int16), np.empty(shape)
            for k in range(len(self.splits)):
                pass_split(self._predictor(draws, f"split_{k}", places, domains), k, keys[k], members, free)
            y = self.classes.values.take(members)
            free = (members >= self.classes.fixed.size).astype(float) if self.magnitudes else free
        else:
            y, free = np.full(shape, self.classes.values[0]), np.ones(shape)
        if self.magnitudes:
            predictor, losses = self._predictor(draws, MAGNITUDE, places, domains), draws[f"{MAGNITUDE}_loss"].copy()
            spreads = self.magnitudes.spread(draws[f"{MAGNITUDE}_fan"], TABLE_SCORES)
            draw_magnitudes(predictor, self._donors, spreads, losses, self.is_share, keys[-2:], y, free)
        return y, free

    def simulate(self, draws: Arrays, seen: Seen, rng: Generator) -> Floats:
        """(draws, units) values of units like these, for the checks: all donors lend alike, and no total is met."""
        members = np.zeros((draw_count(draws), seen.scores.size), np.int64)
        for k in range(len(self.splits)):
            members += (members == k) & (rng.random(members.shape) < logistic(predicted(draws, f"split_{k}", seen)))
        values = self.classes.values[members]
        if self.magnitudes is None:
            return values
        errors = rng.choice(np.interp(_JITTERS, NORMAL_SCORES, self.magnitudes.error_table), members.shape)
        logs = predicted(draws, MAGNITUDE, seen) + draws[f"{MAGNITUDE}_loss"][:, None] * (values < 0)
        logs = np.minimum(logs + self.magnitudes.spread(draws[f"{MAGNITUDE}_fan"], seen.scores) * errors, 250.0)
        magnitudes = logistic(logs) if self.is_share else np.exp(logs)
        return values * np.where(members < self.classes.fixed.size, 1.0, magnitudes)

    def _predictor(self, draws: Arrays, name: str, places: Floats, domains: np.ndarray) -> Predictor:
        terms = draws[f"{name}_terms"]
        by_stratum, by_domain = (np.ascontiguousarray(draws[f"{name}_{part}"]) for part in ("strata", "domains"))
        offsets = self._covariates.unsampled_effects(terms[:, SPLINE_TERMS:])
        curves = terms[:, :SPLINE_TERMS] @ spline(TABLE_SCORES)
        return Predictor(places, self._starts, curves, by_stratum, domains, by_domain, offsets)


def predicted(draws: Arrays, name: str, seen: Seen) -> Floats:
    """(draws, units): a regression's linear predictor."""
    by_domain = seen.at_domains(draws[f"{name}_domains"])
    return draws[f"{name}_terms"] @ seen.terms + draws[f"{name}_strata"][:, seen.strata] + by_domain


def _donors(magnitudes: Magnitudes, seen: Seen) -> Donors:
    scores, counts = seen.scores, np.bincount(seen.strata, minlength=seen.stratum_count)
    counts *= (counts >= _FEWEST_OWN) & (seen.stratum_count > 1)
    own, pools = counts[seen.strata] > 0, np.array([scores.size, *counts])
    slots = np.minimum(_SLOTS_PER_DONOR * pools, _MOST_SLOTS) + _SPARE_SLOTS * (pools > 0)
    slots[0] += 2 * _SPARE_SLOTS
    # Units of one size must be neighbours whatever their order in the file.
    by_size = np.lexsort((np.sin(1e4 * magnitudes.ranks), scores))
    tied = np.unique(scores, return_counts=True)[1].max() / scores.size
    return Donors(
        scores=np.concatenate([magnitudes.ranks[by_size], magnitudes.ranks[own]]),
        weights=np.concatenate([np.ones(scores.size), np.sqrt(seen.odds[own])]),
        starts=np.cumsum([0, *pools]),
        slot_starts=np.cumsum([0, *slots]),
        own_chances=counts / (counts + _HALF_OWN),
        ranks=np.searchsorted(scores[by_size], TABLE_SCORES) / scores.size,
        reach=min(max(math.sqrt(_ALL_NEAR_SIZE / scores.size), 2.0 * tied, float(np.ptp(scores) < 0.5)), 1.0),
        blur=magnitudes.blur,
        jitters=_JITTERS,
        errors=magnitudes.error_table,
    )
