"""The kernels that put unsampled units into domains, and sum over them."""

import math

import numpy as np

from ppsbayes.methods.log_sizes.curves import TABLE_SCORES, TABLE_STEP
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.counter_random import uniform
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.lookup import between

# Chances are tabulated for bands of size, and stop changing beyond the outermost.
_BANDS, _LOWEST_BAND, _BAND_WIDTH = 11, -3.0, 0.5
_FIRST_PLACE, _PLACES_PER_BAND = (
    (_LOWEST_BAND - 0.5 * _BAND_WIDTH - TABLE_SCORES[0]) / TABLE_STEP,
    _BAND_WIDTH / TABLE_STEP,
)
_RAKING_ROUNDS = 8
_BATCH = 512


@subroutine
def _rake(mixes: Floats, tilts: Floats, counts: Floats, wanted: Integers) -> None:
    """Scale each domain's tilts until it expects the wanted number of units. `counts` is (strata, bands)."""
    expected = np.empty(wanted.size)
    for _ in range(_RAKING_ROUNDS):
        expected.fill(1e-100)
        for h in range(mixes.shape[0]):
            for band in range(_BANDS):
                total = 1e-300
                for d in range(wanted.size):
                    total += mixes[h, d] * tilts[band, d]
                for d in range(wanted.size):
                    expected[d] += mixes[h, d] * tilts[band, d] * (counts[h, band] / total)
        for band in range(_BANDS):
            for d in range(wanted.size):
                tilts[band, d] *= min(wanted[d] / expected[d], 1e3)


@subroutine
def _meet_sizes(
    mixes: Floats, tilts: Floats, wanted: Integers, bands: Integers, starts: Integers, key: np.uint64, codes: np.ndarray
) -> None:
    """Move units at random from overfull domains to those with room: first as their stratum suggests, then anyhow."""
    room, size = wanted.copy(), codes.size
    for i in range(size):
        room[codes[i]] -= 1
    excess, turn = 0, 0
    for d in range(room.size):
        excess += max(room[d], 0)
    while excess:
        turn += 1
        i = int(uniform(key, size + 2 * turn) * size)
        if room[codes[i]] >= 0:
            continue
        h, floor = np.searchsorted(starts, i, "right") - 1, 1e-9 if turn < 8 * size else 1e9
        total = open_total = 0.0
        for d in range(room.size):
            total += mixes[h, d] * tilts[bands[i], d]
            open_total += mixes[h, d] * tilts[bands[i], d] if room[d] > 0 else 0.0
        if open_total < floor * total and floor < 1.0:
            continue
        left, chosen = uniform(key, size + 2 * turn + 1) * open_total, 0
        for d in range(room.size):
            if room[d] > 0 and left >= 0.0:
                left, chosen = left - mixes[h, d] * tilts[bands[i], d], d
        room[codes[i]] += 1
        room[chosen] -= 1
        codes[i], excess = chosen, excess - 1


@subroutine
def _search(
    ends: Floats,
    domains: int,
    bands: Integers,
    key: np.uint64,
    counter: int,
    marks: Floats,
    found: np.ndarray,
    codes: np.ndarray,
) -> None:
    """A binary search for each unit in its band's running sums. A batch takes each step together, without a branch."""
    for start in range(0, codes.size, _BATCH):
        own, own_bands, length = codes[start : start + _BATCH], bands[start : start + _BATCH], domains
        for i in range(own.size):
            found[i] = own_bands[i] * domains
            marks[i] = uniform(key, counter + start + i) * ends[np.uint64(own_bands[i] * domains + domains - 1)]
        while length > 1:
            half = length >> 1
            ahead, length = ends[half - 1 :], length - half
            for i in range(own.size):
                found[i] += half * (ahead[found[i]] <= marks[i])
        for i in range(own.size):
            own[i] = found[i] - own_bands[i] * domains


@kernel
def assign_domains(
    mixes: Floats,
    slopes: Floats,
    wanted: Integers,
    places: Floats,
    starts: Integers,
    keys: np.ndarray,
    codes: np.ndarray,
) -> None:
    """Fill each row of `codes`. A unit's chances are its stratum's mix, tilted by its size. `wanted` may be empty."""
    strata, domains = mixes.shape[1:]
    tilts, ends, counts = np.empty((_BANDS, domains)), np.empty(_BANDS * domains), np.empty((strata, _BANDS))
    bands, found, marks = np.empty(places.shape[1], np.int64), np.empty(_BATCH, np.uint32), np.empty(_BATCH)
    for row in range(codes.shape[0]):
        sizes, own, key = places[row], codes[row], keys[row]
        for band in range(_BANDS):
            for d in range(domains):
                tilts[band, d] = math.exp(slopes[row, d] * (_LOWEST_BAND + _BAND_WIDTH * band - 0.5 * slopes[row, d]))
        for i in range(bands.size):
            bands[i] = int(min(max((sizes[i] - _FIRST_PLACE) * (1.0 / _PLACES_PER_BAND), 0.0), _BANDS - 0.5))
        if wanted.size:
            counts.fill(0.0)
            for h in range(strata):
                for i in range(starts[h], starts[h + 1]):
                    counts[h, bands[i]] += 1.0
            _rake(mixes[row], tilts, counts, wanted)
        for h in range(strata):
            for band in range(_BANDS):
                total = 0.0
                for d in range(domains):
                    total += mixes[row, h, d] * tilts[band, d]
                    ends[band * domains + d] = total
            units = slice(starts[h], starts[h + 1])
            _search(ends, domains, bands[units], key, starts[h], marks, found, own[units])
        if wanted.size:
            _meet_sizes(mixes[row], tilts, wanted, bands, starts, key, own)


@kernel
def sum_by_domain(
    means: Floats, sds: Floats, effects: Floats, places: Floats, starts: Integers, codes: np.ndarray, sums: Floats
) -> None:
    """Add each unit's mean, sd and variance, from tables in size, to `sums`: (rows, domains, 3)."""
    for row in range(codes.shape[0]):
        sizes, domains, own = places[row], codes[row], sums[row]
        for h in range(effects.size):
            for i in range(starts[h], starts[h + 1]):
                sd, d = between(sds, sizes[i]), domains[i]
                own[d, 0] += between(means, sizes[i]) + effects[h] * sd
                own[d, 1] += sd
                own[d, 2] += sd * sd


@kernel
def to_domains(
    codes: np.ndarray, y: Floats, free: Floats, grouped: Floats, slots: np.ndarray, starts: Integers
) -> None:
    """A counting sort of each row of y and of `free`, into `grouped`. `starts`, (rows, domains + 1), comes as zeros."""
    for row in range(y.shape[0]):
        domains, ends, own = codes[min(row, len(codes) - 1)], starts[row, 1:], slots[row]
        values, freedom, moved, moved_freedom = y[row], free[row], grouped[0, row], grouped[1, row]
        for i in range(domains.size):
            ends[np.uint16(domains[i])] += 1
        taken = 0
        for d in range(ends.size):
            ends[d], taken = taken, taken + ends[d]
        for i in range(domains.size):
            slot = np.uint32(ends[np.uint16(domains[i])])
            own[i], moved[slot], moved_freedom[slot] = slot, values[i], freedom[i]
            ends[np.uint16(domains[i])] = slot + 1


@kernel
def from_domains(grouped: Floats, slots: np.ndarray, y: Floats) -> None:
    for row in range(y.shape[0]):
        for i in range(y.shape[1]):
            y[row, i] = grouped[row, slots[row, i]]
