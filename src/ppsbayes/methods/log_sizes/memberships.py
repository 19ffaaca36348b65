"""Which domain each unsampled unit is in, where no frame says.

A domain's share of the total size is seen through its number of sampled units, and whether its units are large or small
through their sizes; both are shrunk towards the other domains'. Strata have mixes of their own, as far as they show it.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.methods.log_sizes.domain_kernel import assign_domains
from ppsbayes.methods.log_sizes.seen import Seen
from ppsbayes.methods.log_sizes.sizes import Sizes
from ppsbayes.numerics.arrays import Arrays, Floats
from ppsbayes.numerics.hierarchy import draw_from_grid, grid_posteriors
from ppsbayes.numerics.logs import softmax
from ppsbayes.survey.domains import Domains

_SLOPES, _SLOPE_SDS = np.linspace(-3.0, 3.0, 241), np.array([0.1, 0.2, 0.35, 0.6, 1.0])
_RATE_SDS = np.array([0.15, 0.3, 0.45, 0.6, 0.8, 1.1, 1.5, 2.0])  # of the logs of domains' expected counts
# How many units' worth the overall mix counts in each stratum. The first is for domains made of whole strata.
_CONCENTRATIONS = np.array([1e-12, 0.3, 1.0, 3.0, 10.0, 30.0, 300.0])


class Memberships:
    def __init__(self, domains: Domains, seen: Seen, sizes: Sizes) -> None:
        self._starts, self._spread = sizes.starts, sizes.scale.spread
        kept = seen.odds / (1.0 + seen.odds)  # a nearly certain unit says little of those that were left
        self._counts = np.zeros((seen.stratum_count, seen.domain_count))
        np.add.at(self._counts, (seen.strata, seen.domains), kept)
        counts, units = self._counts.sum(axis=0), np.bincount(seen.domains, minlength=seen.domain_count)
        centred = seen.scores - np.average(seen.scores, weights=kept)
        log_likelihood = np.outer(seen.by_domain(kept * centred), _SLOPES) - 0.5 * np.outer(counts, _SLOPES**2)
        self._wanted, self._unseen = np.empty(0, np.int64), 0
        if domains.sizes is None:
            self._unseen = int(np.sum(units == 1)) * domains.open_ended  # Good and Turing's estimate of their share
            self._log_rates, self._rate_chances = _rates(counts[: counts.size - domains.open_ended])
        else:
            self._wanted = domains.sizes - np.bincount(domains.observed, minlength=seen.domain_count)
            rates = np.outer(self._wanted * counts.sum() / self._wanted.sum(), np.exp(self._spread * _SLOPES))
            log_likelihood += np.outer(counts, self._spread * _SLOPES) - rates
        centres = np.zeros(1) if domains.sizes is None else np.linspace(-0.6, 0.0, 4)
        self._slope_chances = grid_posteriors(log_likelihood, _SLOPES, centres, _SLOPE_SDS)
        self._concentration_chances = _concentration_chances(seen)

    def draw(self, count: int, rng: Generator) -> Arrays:
        slopes = draw_from_grid(self._slope_chances, _SLOPES, count, rng)
        if self._wanted.size:
            shares: Floats = np.exp(self._spread * slopes) * self._wanted
        else:
            shares = np.exp(draw_from_grid(self._rate_chances, self._log_rates, count, rng))
            if shares.shape[1] < slopes.shape[1]:
                shares = np.column_stack([shares, rng.standard_gamma(self._unseen, count)])
        concentrations = rng.choice(_CONCENTRATIONS, count, p=self._concentration_chances)
        shares = shares / shares.sum(axis=1, keepdims=True)
        return {"domain_shares": shares, "domain_slopes": slopes, "domain_concentration": concentrations}

    def assign(self, draws: Arrays, places: Floats, rng: Generator) -> np.ndarray:
        """(draws, units) places among the labels."""
        mixes = np.empty((len(places), *self._counts.shape))
        mixes[:] = draws["domain_shares"][:, None]
        if len(self._counts) > 1:
            mixes = rng.standard_gamma(mixes * draws["domain_concentration"][:, None, None] + self._counts)
        codes, slopes = np.empty(places.shape, np.int16), np.ascontiguousarray(draws["domain_slopes"])
        keys = rng.integers(2**64, size=len(places), dtype=np.uint64)
        assign_domains(mixes + 1e-100, slopes, self._wanted, places, self._starts, keys, codes)
        return codes


def _rates(counts: Floats) -> tuple[Floats, Floats]:
    """A grid of log expected counts, and each domain's posterior on it. A domain is known only if it was sampled."""
    top = math.log(counts.max() + 5.0 * math.sqrt(counts.max()) + 5.0)
    grid = np.arange(-5.0, top, min(0.05, 0.3 / math.sqrt(counts.max() + 1.0)))
    log_likelihood, centres = np.outer(counts, grid) - np.exp(grid), np.linspace(-2.0, top, 40)
    return grid, grid_posteriors(log_likelihood, grid, centres, _RATE_SDS, -np.expm1(-np.exp(grid)))


def _concentration_chances(seen: Seen) -> Floats:
    """By the Dirichlet-multinomial likelihood of the strata's counts."""
    cells, counts = np.unique(seen.strata * seen.domain_count + seen.domains, return_counts=True)
    shares = np.bincount(seen.domains)[cells % seen.domain_count] / seen.domains.size

    def log_rising(bases: Floats, lengths: np.ndarray) -> float:
        return sum(math.lgamma(base + length) - math.lgamma(base) for base, length in zip(bases, lengths, strict=True))

    sizes = np.bincount(seen.strata)
    logs = [log_rising(c * shares, counts) - log_rising(np.full(sizes.size, c), sizes) for c in _CONCENTRATIONS]
    # Strata of a few dozen units that never mix domains are nested in them by design, not by chance.
    return softmax(np.array(logs) + 3.0 * (_CONCENTRATIONS < 1e-9) * (sizes.mean() >= 3))
