"""A survey's design: every stratum's probabilities, checked against its size."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ppsbayes import limits
from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.survey.design.probabilities import CERTAIN, rounding_error, too_small_for_population
from ppsbayes.survey.design.strata import Strata
from ppsbayes.survey.sample import Sample

_FEWEST_TELLING_TIES = 8
_ROOM = 1e-3  # left below 1 for unsampled units that rounding had pushed to it


@dataclass(frozen=True)
class Design:
    """`pi`, `hits` and `book` have a value for each unit, and the other arrays one for each stratum."""

    strata: Strata
    pi: Floats
    population_size: Floats
    expected_size: Floats  # with the certain units
    size_scale: Floats
    poisson: bool
    hits: Floats | None = None  # if drawn with replacement; `pi` and `expected_size` then count draws
    book: Floats | None = None  # the sizes, in an audit

    @cached_property
    def draws(self) -> Floats:
        return np.ones_like(self.pi) if self.hits is None else self.hits

    @cached_property
    def certain(self) -> np.ndarray:
        return self.pi >= CERTAIN * (1.0 if self.hits is None else self.expected_size[self.strata.index])

    def response_rates(self, answered: np.ndarray) -> Floats:
        """Response at random is a second phase of sampling, which scales every π by the stratum's response rate."""
        random = self.draws * ~self.certain
        drawn, replies = self.strata.sums(random), self.strata.sums(random * answered)
        return np.divide(replies, drawn, out=np.ones_like(drawn), where=drawn > 0)

    def observed_rows(self, answered: np.ndarray) -> Integers:
        """In the order of `Outcome.observed_y`."""
        rows = np.flatnonzero(answered)
        return rows[np.lexsort((~self.certain[rows], self.strata.index[rows]))]

    def samples(self, name: str, y: Floats, notes: list[str]) -> list[Sample]:
        strata, certain, answered = self.strata, self.certain, ~np.isnan(y)
        rate = self.response_rates(answered)
        pi, expected = self.pi * rate[strata.index], (self.expected_size - strata.sums(self.draws * certain)) * rate
        # An audit reads its book values from π, so the scale must undo the rate.
        scale = self.size_scale if self.book is None else self.size_scale / np.where(rate > 0, rate, 1.0)
        samples = [
            Sample(
                y[rows],
                pi[rows],
                y[sure],
                int(self.population_size[h]),
                float(expected[h]),
                self.poisson,
                float(scale[h]),
                name,
                strata.names[h],
                None if self.hits is None else self.hits[rows],
                0.0 if self.book is None else float(self.book[sure].sum()),
            )
            for h, (rows, sure) in enumerate(
                zip(strata.members(~certain & answered), strata.members(certain), strict=True)
            )
        ]
        if not answered.all():
            missing = strata.sums(~certain & ~answered).astype(int).tolist()
            notes.extend(_about_missing(samples, missing, strata.places.source))
        return samples


def _about_missing(samples: list[Sample], missing: list[int], source: str) -> list[str]:
    for sample, count in zip(samples, missing, strict=True):
        if np.isnan(sample.certain_y).any():
            raise InputError(f"{source}, {sample.label}: a unit with π = 1 is missing, and none can stand for it.")
        if count and not sample.y.size:
            merge = " Merge this stratum with a like one." if len(samples) > 1 else ""
            raise InputError(
                f"{source}, {sample.label}: no unit drawn at random answered, so none can stand for the rest.{merge}"
            )
    counts = {sample.label: count for sample, count in zip(samples, missing, strict=True) if count}
    if len(counts) > 3:
        counts = {f'outcome "{samples[0].outcome}", in {len(counts)} strata': sum(missing)}
    return [f"{label}: {count} missing values were taken as missing at random." for label, count in counts.items()]


def check_population_sizes(strata: Strata, population_size: Floats, sampled: Floats) -> None:
    limit = limits.MAX_POPULATION_SIZE
    for stratum, (count, units) in enumerate(zip(population_size.tolist(), sampled.tolist(), strict=True)):
        if count != int(count) or count > limit:
            problem = f"must be a whole number up to {limit:,}, not {count:,.12g}"
            raise InputError(f"{strata.place(stratum)}: --population-size {problem}.")
        if count < units:
            problem = f"is {count:.0f}, but the sample has {units:.0f} units"
            raise InputError(f"{strata.place(stratum)}: --population-size {problem}.")
    if (total := population_size.sum()) > limit:
        raise InputError(f"--population-size is {total:,.0f} in all, and the limit is {limit:,}.")


def checked(design: Design, written: Floats, notes: list[str]) -> Design:
    """The unsampled units must be able to hold the rest of the probability, each below 1.

    `written` is the column that π came from, whose digits show how far π may have been rounded.
    """
    strata, pi, random = design.strata, design.pi, ~design.certain
    drawn, certain = strata.sums(random), strata.sums(~random)
    modelled, expected = design.population_size - certain, design.expected_size - strata.sums(design.draws * ~random)
    unsampled, rest = modelled - drawn, expected - strata.sums(pi * random)
    judged = (unsampled > 0) | ((drawn > 0) & (not design.poisson))

    def refuse(wrong: np.ndarray, problem: str) -> None:
        if (wrong := wrong & judged).any():
            h = int(np.argmax(wrong))
            start = f"these probabilities cannot belong to --population-size {design.population_size[h]:.0f}"
            implied = f"They imply about {strata.sums(design.draws / pi)[h]:,.0f} units."
            text = problem.format(start=start, implied=implied, unsampled=int(unsampled[h]), rest=rest[h])
            raise InputError(f"{strata.place(h)}: {text}")

    refuse(drawn == 0, "{start}: every sampled unit has π = 1, so nothing stands for the other {unsampled}.")
    advice = (
        "If each is the probability of one draw, with replacement, pass it as --draw-probability. "
        "If they are shares of the size total, use --size with --size-total 1."
    )
    too_small = too_small_for_population(pi[random], strata.index[random], modelled)
    if design.hits is not None:
        problem = "the probabilities of one draw sum to 1 or more over the sampled units alone. Check the column, and "
        refuse((rest <= 0) & (unsampled > 0), problem + "that every draw is in the file.")
        refuse(too_small, "{start}. {implied} With --hits, --pi is the expected number of hits. " + advice)
        return design
    refuse(rest <= 0, "--expected-sample-size is too small: the sampled π alone sum to at least that.")
    if (full := judged & (rest >= unsampled)).any():
        slack = np.minimum(pi * rounding_error(written), (1 - pi) / 2) * random
        needed, available = (rest - unsampled) + _ROOM * strata.sums(slack), strata.sums(slack)
        problem = "{start}: the {unsampled} unsampled units would need probabilities that sum to {rest:.4g}."
        problem += " If a unit could be drawn more than once, give --hits."
        refuse(full & ((unsampled == 0) | (needed >= available)), problem)
        pi = pi + slack * np.divide(needed, available, out=np.zeros_like(needed), where=full)[strata.index]
        notes.append(
            f"{strata.place(int(np.argmax(full)))}: as rounded, the probabilities leave 1 or more for each "
            "unsampled unit. They were raised by less than their rounding."
        )
    refuse(too_small, "{start}. {implied} " + advice)
    doubtful, beyond_chance = _tied_off_the_mean(design, written, drawn, expected / np.maximum(modelled, 1))
    refuse(beyond_chance, "{start}: they are all equal, but not to n/N, so the other units' are unknown. {implied}")
    if (doubtful := doubtful & judged).any():
        notes.append(
            f"{strata.place(int(np.argmax(doubtful)))}: the probabilities are all equal, but not to n/N. This was "
            "taken for a chance tie. If the units were drawn with equal probabilities, check --population-size."
        )
    return replace(design, pi=pi)


def _tied_off_the_mean(design: Design, written: Floats, drawn: Floats, mean: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The strata whose one value of π is not n/N: those worth a note, and those that chance cannot explain.

    Units with π = r·n/N hold at most the share r of the probability, so n draws all fall on them with a chance of at
    most rⁿ. For r above 1 there is no such bound, and 1/r stands in.
    """
    strata, random = design.strata, design.pi < CERTAIN
    lowest, highest = np.ones_like(drawn), np.zeros_like(drawn)
    np.minimum.at(lowest, strata.index[random], design.pi[random])
    np.maximum.at(highest, strata.index[random], design.pi[random])
    tied = (drawn > 1) & (highest - lowest <= 1e-9 * lowest)
    gap = np.abs(np.log(lowest / np.where(tied, mean, lowest)))
    off = tied & (gap > 0.02)
    if off.any():
        # With one digit, as in 0.1, the value is likelier exact than rounded.
        rounding = strata.sums(rounding_error(written) * random) / np.maximum(drawn, 1)
        off &= (gap > rounding) | (rounding >= 0.05)
    # Where π varies in other strata the design is pps, and sizes often tie.
    everywhere = bool(tied[drawn > 1].all())
    least_chance = 0.01 / drawn.size**2 if everywhere else 1e-9
    return off & everywhere, off & (drawn >= _FEWEST_TELLING_TIES) & (-drawn * gap < math.log(least_chance))
