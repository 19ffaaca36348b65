"""The unsampled units, given the parameters. Sizes are drawn as counts in bins, so their sum is met at no cost in N."""

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.size_chain import BLUR
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import kernel
from ppsbayes.numerics.normal import truncated_moments
from ppsbayes.numerics.vector_math import exp

_TRIES, _MOST_ROUNDS = 5, 200
_CHUNK = 1024  # units at a time, which stay in the processor's cache between the passes over them


def draw_counts(shares: Floats, offsets: Floats, unsampled: int, rng: Generator) -> Integers:
    """For each row of shares, multinomial counts whose offsets sum to 0, but for a narrow normal blur. By rejection."""
    counts, waiting = np.empty(shares.shape, np.int64), np.arange(len(shares))
    blur = BLUR * np.sqrt(unsampled * np.einsum("dk,k->d", shares, offsets**2))
    for _ in range(_MOST_ROUNDS):
        tried = rng.multinomial(unsampled, shares[waiting, None, :], size=(waiting.size, _TRIES))
        misses = np.einsum("dtk,k->dt", tried, offsets) / blur[waiting, None]
        accepted = 0.5 * misses**2 < rng.standard_exponential(misses.shape)
        found = accepted.any(axis=1)
        # With one or two units left the bins may be too coarse for any try to pass; the nearest then stands.
        best = np.where(found, accepted.argmax(axis=1), np.abs(misses).argmin(axis=1))
        counts[waiting], waiting = tried[np.arange(waiting.size), best], waiting[~found]
        if not waiting.size:
            break
    return counts


@kernel
def fill_outcomes(
    counts: Integers, edge_sizes: Floats, total: float, curves: Floats, mixtures: Floats, y: Floats, rng: Generator
) -> None:
    """Fill each row of y. `curves` is (4, draws, edges) and `mixtures` (3, draws, components), as in `Conditional`."""
    errors, components = np.empty(_CHUNK), mixtures.shape[2]
    for row in range(y.shape[0]):
        units, start, missing, room = y[row], 0, total, 0.0
        for k in range(counts.shape[1]):
            places, width = 0.0, edge_sizes[k + 1] - edge_sizes[k]
            for i in range(start, start + counts[row, k]):
                units[i] = rng.random()
                places += units[i]
            start += counts[row, k]
            missing, room = missing - counts[row, k] * edge_sizes[k] - places * width, room + counts[row, k] * width
        # Moving every unit by the same share of its bin makes the sizes sum exactly.
        shift, start = missing / room, 0
        for k in range(counts.shape[1]):
            if counts[row, k] == 0:
                continue
            low, level = curves[0, row, k], 0.5 * (curves[0, row, k] + curves[0, row, k + 1])
            spread = 0.5 * (curves[1, row, k] + curves[1, row, k + 1])
            headroom = 0.5 * (curves[2, row, k] + curves[2, row, k + 1]) - level
            zero_chance = 0.5 * (curves[3, row, k] + curves[3, row, k + 1])
            base, stop = exp(min(low, 300.0)), start + counts[row, k]
            rise = exp(min(curves[0, row, k + 1], 300.0)) - base
            while start < stop:
                chunk = units[start : min(start + _CHUNK, stop)]
                for i in range(chunk.size):
                    left, member = (rng.random() - zero_chance) / (1.0 - zero_chance), 0
                    is_zero = not left >= 0.0
                    for c in range(components - 1):
                        left -= mixtures[0, row, c]
                        member += left > 0.0
                    error = mixtures[1, row, member] + mixtures[2, row, member] * rng.standard_normal()
                    errors[i] = -np.inf if is_zero else spread * error
                for i in range(chunk.size):
                    chunk[i] = max(base + (chunk[i] + shift) * rise, 0.1 * base) * exp(min(errors[i], headroom))
                start += chunk.size


@kernel
def expected_outcomes(curves: Floats, mixtures: Floats) -> Floats:
    """(draws, sizes): E(y | size), the ceiling allowed for. The arguments are those of `fill_outcomes`."""
    result = np.zeros(curves[0].shape)
    for row in range(result.shape[0]):
        curve, spread, ceiling, zero_chance = curves[0, row], curves[1, row], curves[2, row], curves[3, row]
        means = result[row]
        for c in range(mixtures.shape[2]):
            share, offset, sd = mixtures[0, row, c], mixtures[1, row, c], mixtures[2, row, c]
            for k in range(means.size):
                centre, scale = curve[k] + spread[k] * offset, spread[k] * sd
                top = min((ceiling[k] - centre) / scale, 1e6)
                below = centre + 0.5 * scale * scale + truncated_moments(-1e9, top - scale)[0]
                above = ceiling[k] + truncated_moments(top, 1e9)[0]
                means[k] += share * (1.0 - zero_chance[k]) * (exp(below) + exp(above))
    return result
