"""A simulated stratified sample with an outcome of each kind."""

import numpy as np
import pandas as pd

DESIGN = {"pi": "pi", "population_size": "N", "stratum": "region"}
OUTCOMES = ["sales", "profit", "staff", "exports"]


def stratified(drawn=(6, 2, 1, 5), count=60, census=3, seed=1):
    """Regions r00, r01, ... with so many units drawn from `count`, and a take-all stratum among them."""
    rng, parts = np.random.default_rng(seed), []
    for index, units in enumerate(drawn):
        size = rng.lognormal(0, 0.4, count)
        chosen = rng.choice(size, units, replace=False, p=size / size.sum())
        parts.append(pd.DataFrame({"size": chosen, "pi": units * chosen / size.sum(), "region": f"r{index:02}"}))
        parts[-1]["N"] = count
    parts.append(pd.DataFrame({"size": rng.uniform(5, 9, census), "pi": 1.0, "region": "r00 giants", "N": census}))
    data = pd.concat(parts, ignore_index=True)
    return data.assign(
        sales=(100 * data["size"] * rng.lognormal(0, 0.2, len(data))).round(2),
        profit=(10 * data["size"] * rng.normal(0.1, 1, len(data))).round(2),
        staff=rng.poisson(1.5 * data["size"]),
        exports=np.where(rng.random(len(data)) < 0.4, "yes", "no"),
        pi=data.pi.round(6),
    )
