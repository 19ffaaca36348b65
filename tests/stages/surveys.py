"""Simulated surveys, and a toy model of domains."""

from typing import ClassVar

import numpy as np
import pandas as pd

from ppsbayes.methods.model import Model
from ppsbayes.methods.traits import Traits
from ppsbayes.populations.rows import WeightedRows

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


def listed():
    """A frame of 300 units in two strata, and a sample that misses the area "far"."""
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"id": [f"{unit:04}" for unit in range(300)], "size": rng.lognormal(0, 0.4, 300)})
    frame["band"], frame["N"] = np.tile(["large", "small", "small"], 100), np.tile([100, 200, 200], 100)
    frame["area"] = rng.choice(["007", "=east", "west", "far"], 300, p=[0.3, 0.3, 0.37, 0.03])
    frame["age"], frame["sector"] = rng.gamma(3, size=300), rng.choice(["a", "b"], 300)
    frame["pi"] = 20 * frame["size"] / frame.groupby("band")["size"].transform("sum")
    sample = frame[frame.area != "far"].groupby("band").sample(20, weights="size", random_state=1)
    sales = sample["size"] * rng.lognormal(3.3, 0.4, 40)
    return frame, sample.assign(sales=sales, staff=sales * rng.lognormal(-2, 0.2, 40))


def framed(frame, sample):
    """The arguments of a fit with that frame."""
    known, data = frame.drop(columns=["pi", "N"]), sample[["id", "sales", "staff"]]
    return {"data": data, "frame": known, "id": "id", "size": "size", "stratum": "band", "domain": "area"}


class Shuffled(Model):
    """An unsampled unit is like a sampled one picked by its odds. Without a frame, so is its domain."""

    traits = Traits(independent=True, keeps_ties=True)
    last_chance = 0.0  # that a population has two units in the last domain
    factors: ClassVar = {}  # by which an outcome's predictions are wrong

    def draw(self, state, count, rng):
        return state, {"index": np.arange(count)}

    def populations(self, draws, rng):
        outcome = self.outcome
        y = self.factors.get(outcome.name, 1.0) * self._like(outcome.y, draws, rng)
        counts = [sample.unsampled_count for sample in outcome.open_strata]
        return WeightedRows.of(y, strata=np.repeat(np.arange(len(counts)), counts), domains=self._places(draws, rng))

    def _places(self, draws, rng):
        domains = self.outcome.domains
        if not domains:
            return 0
        if self.outcome.frame:
            return self.outcome.frame.domains
        places = self._like(domains.observed[self.outcome.drawn], draws, rng)
        places[rng.random(len(places)) < self.last_chance, :2] = len(domains.labels) - 1
        return places

    def parameters(self, draws):
        return {"superpopulation_mean": np.ones((len(draws["index"]), len(self.outcome.open_strata)))}

    def _like(self, values, draws, rng):
        odds = self.outcome.odds
        return rng.choice(values, (len(draws["index"]), self.outcome.unsampled_count), p=odds / odds.sum())
