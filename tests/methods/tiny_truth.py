"""The paper's model on a population with two unsampled units, computed without any of ppsbayes' numerics."""

import numpy as np
from scipy import fft

from ppsbayes.survey.sample import Sample

Y = np.array([0.8, 1.1, 1.9, 2.3, 3.4, 4.1])
PI = np.array([0.62, 0.85, 0.70, 0.93, 0.81, 0.97])
SAMPLE = Sample(Y, PI, np.empty(0), population_size=8, expected_size=6.0)
N, REST = 8, 6.0 - PI.sum()


def approximate_posterior(count, rng):
    """Independent draws from π_a: the unsampled units by quadrature with the parameters integrated out, then these."""
    log_axis, log_step = np.linspace(-6, 5, 111, retstep=True)
    size_axis, size_step = np.linspace(REST - 1, 1, 41, retstep=True)
    grid = np.stack(np.meshgrid(log_axis, log_axis, size_axis[:-1] + size_step / 2), axis=-1).reshape(-1, 3)
    y, nu = _populations(grid)
    _, spread, squares = _regression(y, nu)
    density = (
        np.log(y).var(axis=1) ** ((1 - N) / 2) * spread**-0.5 * squares ** (1 - N / 2) * (1 - nu[:, 6:]).prod(axis=1)
    )
    cells = grid[rng.choice(len(grid), count, p=density / density.sum())]
    y, nu = _populations(cells + (rng.random((count, 3)) - 0.5) * [log_step, log_step, size_step])
    slope, spread, squares = _regression(y, nu)
    sigma_e = np.sqrt(squares / rng.chisquare(N - 2, count))
    beta1 = rng.normal(slope, sigma_e / np.sqrt(spread))
    beta0 = rng.normal(nu.mean(axis=1) - beta1 * y.mean(axis=1), sigma_e / np.sqrt(N))
    sigma = np.sqrt(N * np.log(y).var(axis=1) / rng.chisquare(N - 1, count))
    mu = rng.normal(np.log(y).mean(axis=1), sigma / np.sqrt(N))
    return {"unsampled_y": y[:, 6:], "mu": mu, "sigma": sigma, "beta0": beta0, "beta1": beta1, "sigma_e": sigma_e}


def _populations(unsampled):
    count = len(unsampled)
    y = np.hstack([np.tile(Y, (count, 1)), np.exp(unsampled[:, :2])])
    return y, np.column_stack([np.tile(PI, (count, 1)), unsampled[:, 2], REST - unsampled[:, 2]])


def _regression(y, nu):
    y, nu = y - y.mean(axis=1, keepdims=True), nu - nu.mean(axis=1, keepdims=True)
    spread = np.sum(y * y, axis=1)
    slope = np.sum(y * nu, axis=1) / spread
    return slope, spread, np.sum((nu - slope[:, None] * y) ** 2, axis=1)


def theta(draws):
    y = np.hstack([np.tile(Y, (len(draws["mu"]), 1)), draws["unsampled_y"]])
    return draws["beta0"][:, None] + draws["beta1"][:, None] * y


def standardised_gap(draws):
    """u = (t − Σθ)/(σe√N), which is standard normal under π_a."""
    return (6.0 - theta(draws).sum(axis=1)) / (draws["sigma_e"] * np.sqrt(N))


def log_box(draws, cells=48):
    """log P by convolving the eight sizes' densities on a grid over the box."""
    means, sd = theta(draws), draws["sigma_e"][:, None]
    means = means - means.mean(axis=1, keepdims=True) + 6.0 / N
    sizes, product, log_scale = (np.arange(cells) + 0.5) / cells, 1.0, 0.0
    for mean in means.T:
        log_density = -0.5 * ((sizes - mean[:, None]) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi) * cells)
        top = log_density.max(axis=1, keepdims=True)
        product, log_scale = product * fft.rfft(np.exp(log_density - top), N * cells), log_scale + top[:, 0]
    density = fft.irfft(product, N * cells)[:, 6 * cells - N // 2] * cells
    return np.log(density * sd[:, 0] * np.sqrt(2 * np.pi * N)) + log_scale


def features(draws):
    """Bounded or light-tailed, so that their Monte Carlo errors can be trusted."""
    log_y = np.log(draws["unsampled_y"])
    columns = [log_y.mean(axis=1), np.abs(log_y[:, 0] - log_y[:, 1]), draws["mu"], np.log(draws["sigma"])]
    return np.column_stack([*columns, np.tanh(10 * draws["beta1"]), np.log(draws["sigma_e"])])
