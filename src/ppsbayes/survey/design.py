"""A survey's design: every stratum's probabilities, checked against its size."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ppsbayes import limits
from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.survey.probabilities import CERTAIN, rounding_error, too_small_for_population
from ppsbayes.survey.sample import Sample
from ppsbayes.survey.strata import Strata

_FEWEST_TELLING_TIES = 8
_ROOM = 1e-3  # left below 1 for unsampled units that rounding had pushed to it


@dataclass(frozen=True)
class Design:
    """`pi` has a value for each unit, and the other arrays one for each stratum."""

    strata: Strata
    pi: Floats
    population_size: Floats
    expected_size: Floats  # with the certain units
    size_scale: Floats
    poisson: bool

    def samples(self, name: str, y: Floats, notes: list[str]) -> list[Sample]:
        """Response at random is a second phase of sampling, which scales every π by the stratum's response rate."""
        strata, certain, answered = self.strata, self.pi >= CERTAIN, ~np.isnan(y)
        drawn, replies = strata.sums(~certain), strata.sums(~certain & answered)
        rate = np.divide(replies, drawn, out=np.ones_like(drawn), where=drawn > 0)
        pi, expected = self.pi * rate[strata.index], (self.expected_size - strata.sums(certain)) * rate
        samples = [
            Sample(y[rows], pi[rows], y[sure], int(count), size, self.poisson, scale, name, label)
            for rows, sure, count, size, scale, label in zip(
                strata.members(~certain & answered),
                strata.members(certain),
                self.population_size.tolist(),
                expected.tolist(),
                self.size_scale.tolist(),
                strata.names,
                strict=True,
            )
        ]
        if not answered.all():
            notes.extend(_about_missing(samples, (drawn - replies).astype(int).tolist(), strata.places.source))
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
    strata, pi, random = design.strata, design.pi, design.pi < CERTAIN
    drawn, certain = strata.sums(random), strata.sums(~random)
    modelled, expected = design.population_size - certain, design.expected_size - certain
    unsampled, rest = modelled - drawn, expected - strata.sums(pi * random)
    judged = (unsampled > 0) | ((drawn > 0) & (not design.poisson))

    def refuse(wrong: np.ndarray, problem: str) -> None:
        if (wrong := wrong & judged).any():
            h = int(np.argmax(wrong))
            start = f"these probabilities cannot belong to --population-size {design.population_size[h]:.0f}"
            implied = f"They imply about {strata.sums(1 / pi)[h]:,.0f} units."
            text = problem.format(start=start, implied=implied, unsampled=int(unsampled[h]), rest=rest[h])
            raise InputError(f"{strata.place(h)}: {text}")

    refuse(drawn == 0, "{start}: every sampled unit has π = 1, so nothing stands for the other {unsampled}.")
    refuse(rest <= 0, "--expected-sample-size is too small: the sampled π alone sum to at least that.")
    if (full := judged & (rest >= unsampled)).any():
        slack = np.minimum(pi * rounding_error(written), (1 - pi) / 2) * random
        needed, available = (rest - unsampled) + _ROOM * strata.sums(slack), strata.sums(slack)
        problem = "{start}: the {unsampled} unsampled units would need probabilities that sum to {rest:.4g}."
        refuse(full & ((unsampled == 0) | (needed >= available)), problem)
        pi = pi + slack * np.divide(needed, available, out=np.zeros_like(needed), where=full)[strata.index]
        notes.append(
            f"{strata.place(int(np.argmax(full)))}: as rounded, the probabilities leave 1 or more for each "
            "unsampled unit. They were raised by less than their rounding."
        )
    shares = "If they are shares of the size total, use --size with --size-total 1."
    refuse(too_small_for_population(pi[random], strata.index[random], modelled), "{start}. {implied} " + shares)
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
