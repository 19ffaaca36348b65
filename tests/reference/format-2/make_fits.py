"""Makes fits.tar.xz. Run it with ppsbayes 0.2.0 first on PYTHONPATH: a fit for each thing that a file can hold."""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

CHAIN = "--draws=40 --burn-in=300 --min-ess=0 --seed=3"
FITS = {
    "plain": "--y=y --pi=pi --population-size=N --method=log",
    "strata": "--y=y --pi=pi --population-size=N --method=auto --stratum=region --domain=sector --ratio cost y",
    "frame": "--y=y --id=id --size=size --frame=listing.csv --covariate=staff --method=log",
    "audit": "--y=audited --size=book --size-total=book_total --population-size=N --method=log --audit",
    "linear": "--y=y --pi=pi --population-size=N --method=auto",
    "paper": "--y=y --pi=pi --population-size=N --method=paper",
    "large": "--y=y --pi=pi --population-size=N --method=log",
}
RESAMPLE = {"plain": "--gini --threshold=20 --keep-populations", "frame": "--predictions", "large": "--quantile=0.9"}


def population(count, spread, rng):
    size = rng.lognormal(0, spread, count)
    staff = rng.normal(0, 1, count)
    y = 20 * size * np.exp(0.2 * staff) * rng.lognormal(0, 0.2, count)
    columns = {
        "id": np.arange(1, count + 1),
        "size": size,
        "staff": staff,
        "sector": rng.choice(["goods", "services"], count),
        "y": y,
        "cost": y * rng.uniform(0.5, 0.9, count),
    }
    return pd.DataFrame(columns).round(3)


def systematic_sample(units, drawn, rng):
    pi = drawn * units["size"] / units["size"].sum()
    assert pi.max() < 1
    chosen = np.searchsorted(pi.cumsum(), rng.random() + np.arange(drawn))
    return units.assign(pi=pi, N=len(units)).iloc[chosen]


def stratified_sample(rng):
    north = systematic_sample(population(90, 0.4, rng), 14, rng).assign(region="north")
    south = systematic_sample(population(160, 0.6, rng), 16, rng).assign(region="south")
    giants = population(2, 0.1, rng).assign(region="giants", y=[310.5, 270.25], cost=[250.0, 190.5], pi=1.0, N=2)
    return pd.concat([north, south, giants])


def audit_sample(rng):
    ledger = population(600, 0.6, rng)
    sample = systematic_sample(ledger, 40, rng)
    book = 1000 * sample["size"]
    taint = np.zeros(len(sample))
    taint[[3, 17, 29]] = 0.1, 0.45, 1.0
    columns = {"book": book, "audited": book * (1 - taint), "book_total": 1000 * ledger["size"].sum(), "N": sample.N}
    return pd.DataFrame(columns).round(2)


def linear_population(count, rng):
    """Size is a line in y with normal errors, so that auto chooses linear."""
    y = rng.lognormal(3, 0.5, count)
    return pd.DataFrame({"y": y, "size": 10 + y + rng.normal(0, 3, count)}).round(3)


def tables(rng):
    listed = population(200, 0.5, rng)
    return {
        "plain": systematic_sample(population(300, 0.6, rng), 30, rng)[["y", "pi", "N"]],
        "strata": stratified_sample(rng)[["y", "cost", "pi", "N", "region", "sector"]],
        "frame": systematic_sample(listed, 30, rng)[["id", "y"]],
        "listing": listed[["id", "size", "staff"]],
        "audit": audit_sample(rng),
        "linear": systematic_sample(linear_population(60, rng), 12, rng)[["y", "pi", "N"]],
        "paper": systematic_sample(linear_population(50, rng), 8, rng)[["y", "pi", "N"]],
        "large": systematic_sample(population(200_000, 0.6, rng), 40, rng)[["y", "pi", "N"]],
    }


def ppsbayes(folder, arguments):
    subprocess.run([sys.executable, "-m", "ppsbayes", *arguments.split()], cwd=folder, check=True, capture_output=True)


def without_owner(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for sample, table in tables(np.random.default_rng(1)).items():
            table.to_csv(folder / f"{sample}.csv", index=False)
        for sample, options in FITS.items():
            ppsbayes(
                folder, f"fit {sample}.csv {options} {CHAIN} {RESAMPLE.get(sample, '')} --no-report --out={sample}"
            )
            # `fit` deletes its chains.
            ppsbayes(folder, f"chain {sample}.csv {options} {CHAIN} --into={sample}")
        with tarfile.open(Path(__file__).with_name("fits.tar.xz"), "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=without_owner)
