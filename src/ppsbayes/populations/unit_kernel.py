"""Single units moved together by group. A group is some pieces, each a start and a stop among the units."""

import numpy as np

from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import in_place_kernel, inline, subroutine
from ppsbayes.numerics.scalars import greater, lesser
from ppsbayes.numerics.vector_math import as_bits

_MAGNITUDE = 2**63 - 1  # a float's bits but its sign, which ascend as its absolute value does, much like a log


@in_place_kernel
def copy_pieces(values: Floats, pieces: Integers, grouped: Floats) -> None:
    for draw in range(len(values)):
        done = 0
        for piece in range(len(pieces)):
            own = values[draw][pieces[piece, 0] : pieces[piece, 1]]
            copied = grouped[draw][done:]
            for unit in range(own.size):
                copied[unit] = own[unit]
            done += own.size


@inline
def _key(value: float, least: int) -> int:
    """It never descends as the value rises. Magnitudes up to `least` count as 0, so that no bin is spent on them."""
    magnitude = greater((as_bits(value) & _MAGNITUDE) - least, 0) >> 1  # so that a difference cannot overflow
    return -magnitude if value < 0.0 else magnitude


@subroutine
def _bins_for(values: Floats, pieces: Integers, units: int, most_bins: int) -> tuple[int, int, int, int]:
    """From a probe of √n units: the least magnitude but 0, the lowest key, the span of keys, and the bits in a bin."""
    step = np.int64(np.sqrt(units))
    least = _MAGNITUDE
    lowest = highest = values[pieces[0, 0]]
    skipped = 0
    for piece in range(len(pieces)):
        unit = pieces[piece, 0] + skipped
        while unit < pieces[piece, 1]:
            lowest = lesser(lowest, values[unit])
            highest = greater(highest, values[unit])
            if values[unit] != 0.0:
                least = lesser(least, as_bits(values[unit]) & _MAGNITUDE)
            unit += step
        skipped = unit - pieces[piece, 1]
    origin = _key(lowest, least)
    span = greater(_key(highest, least) - origin, 0)
    shift = 0
    while span >> shift >= most_bins:
        shift += 1
    return least, origin, span, shift


@in_place_kernel
def bin_pieces(
    all_values: Floats,
    pieces: Integers,
    firsts: Integers,
    edges: Integers,
    most_bins: Integers,
    all_bins: np.ndarray,
    counts: np.ndarray,
    binned: Floats,
    bin_edges: Integers,
) -> None:
    """A counting sort of each group by the bins of a histogram, into the last two.

    `firsts` are the groups' first pieces, and `edges` their starts in `binned`. Any bins give the right answer,
    and good ones leave little to sort.
    """
    found = 0
    for draw in range(len(binned)):
        values = all_values[draw]
        for group in range(most_bins.size):
            units = edges[group + 1] - edges[group]
            if not units:
                continue
            own_pieces = pieces[firsts[group] : firsts[group + 1]]
            least, origin, span, shift = _bins_for(values, own_pieces, units, most_bins[group])
            bin_count = (span >> shift) + 1
            for place in range(bin_count):
                counts[place] = 0
            done = 0
            for piece in range(len(own_pieces)):
                own = values[own_pieces[piece, 0] : own_pieces[piece, 1]]
                bins = all_bins[done:]
                done += own.size
                for unit in range(own.size):
                    bins[unit] = lesser(greater(_key(own[unit], least) - origin, 0), span) >> shift
                for unit in range(own.size):
                    counts[bins[unit]] += 1

            start = edges[group]
            for place in range(bin_count):
                size = counts[place]
                counts[place] = start  # from here on, where the bin's next unit goes
                bin_edges[found + place] = draw * values.size + start
                start += size
            found += bin_count

            moved = binned[draw]
            done = 0
            for piece in range(len(own_pieces)):
                own = values[own_pieces[piece, 0] : own_pieces[piece, 1]]
                bins = all_bins[done:]
                done += own.size
                for unit in range(own.size):
                    target = counts[bins[unit]]
                    counts[bins[unit]] = target + 1
                    moved[target] = own[unit]
