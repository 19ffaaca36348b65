"""Write config/example.csv: a pps sample of 10 from a simulated population of 100, as in the paper's study."""

from pathlib import Path

import numpy as np

from ppsbayes.study.sampling import draw_units, simulate_population

SETTING = (1.0, 0.5, 0.0, 1.0, 1.0)  # μ, σ, β0, β1, σe
POPULATION_SIZE, SAMPLE_SIZE = 100, 10


def example() -> tuple[str, np.ndarray]:
    """The file's text, and the whole population's outcomes."""
    rng = np.random.default_rng(1)
    y, size = simulate_population(SETTING, POPULATION_SIZE, SAMPLE_SIZE, rng)
    pi = SAMPLE_SIZE * size / size.sum()
    lines = [f"{unit + 1},{y[unit]:.4f},{pi[unit]:.6f}\n" for unit in np.sort(draw_units(pi, "shuffled", rng))]
    return "".join(["unit,turnover,pi\n", *lines]), y


if __name__ == "__main__":
    text, population = example()
    (Path(__file__).parents[1] / "config/example.csv").write_text(text)
    print(f"The population's total is {population.sum():.2f} and its median {np.median(population):.3f}.")
