"""Many groups, each with one unknown, under a normal prior whose own parameters the groups teach together."""

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.logs import softmax


def grid_posteriors(
    log_likelihood: Floats, grid: Floats, centres: Floats, sds: Floats, noticed: Floats | None = None
) -> Floats:
    """(groups, grid) chances, from log likelihoods of that shape, with every pair of centre and sd equally likely.

    `noticed` is the chance, at each point of the grid, that a group is among those given at all.
    """
    priors = softmax(-0.5 * ((grid - centres[:, None, None]) / sds[:, None]) ** 2).reshape(-1, grid.size)
    likelihood = softmax(log_likelihood)
    evidence = priors @ likelihood.T + 1e-300
    log_chances = np.log(evidence).sum(axis=1) - (
        0.0 if noticed is None else len(likelihood) * np.log(priors @ noticed)
    )
    chances = likelihood * ((softmax(log_chances)[:, None] / evidence).T @ priors)
    return chances / chances.sum(axis=1, keepdims=True)


def draw_from_grid(chances: Floats, grid: Floats, count: int, rng: Generator) -> Floats:
    """(count, groups)"""
    return grid[np.array([np.searchsorted(ends, rng.random(count)) for ends in chances.cumsum(axis=1)[:, :-1]]).T]


class NormalEffects:
    """Effects about 0, each seen as `sums / precisions` with that precision. A group never seen has precision 0."""

    def __init__(self, sums: Floats, precisions: Floats, sds: Floats) -> None:
        self._variances = sds[:, None] ** 2 / (1.0 + sds[:, None] ** 2 * precisions)
        self._means = self._variances * sums
        self._chances = softmax(0.5 * np.sum(self._means * sums - np.log1p(sds[:, None] ** 2 * precisions), axis=1))
        self.means = self._chances @ self._means
        self.variances = self._chances @ (self._variances + (self._means - self.means) ** 2)

    def draw(self, count: int, rng: Generator) -> Floats:
        """(count, groups)"""
        picks = rng.choice(self._chances.size, count, p=self._chances)
        return self._means[picks] + np.sqrt(self._variances[picks]) * rng.standard_normal((count, self.means.size))
