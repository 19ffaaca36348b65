"""Makes fits.tar.xz. Run it with ppsbayes 0.1.0 first on PYTHONPATH: every method, with and without strata."""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

METHODS = [f"--method={name}" for name in ("auto", "log", "linear", "paper")]
SETTINGS = ["--draws=30", "--burn-in=300", "--min-ess=0", "--quantile=0.9", "--gini", "--seed=3", "--keep-populations"]
COLUMNS = ["--y=y", "--pi=pi", "--population-size=N"]


def stratum(label, count, drawn, spread, rng):
    size = rng.lognormal(0, spread, count)
    y, pi = 20 * size * rng.lognormal(0, 0.25, count), np.minimum(drawn * size / size.sum(), 1)
    units = rng.choice(count, drawn, replace=False, p=pi / pi.sum())
    return pd.DataFrame({"y": y[units].round(3), "pi": pi[units].round(5), "region": label, "N": count})


def ppsbayes(folder, *arguments):
    subprocess.run([sys.executable, "-m", "ppsbayes", *arguments], cwd=folder, check=True, capture_output=True)


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    north, south = stratum("north", 50, 8, 0.4, rng), stratum("south", 70, 9, 0.7, rng)
    giants = pd.DataFrame({"y": [310.5, 270.25], "pi": 1.0, "region": "giants", "N": 2})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        north.to_csv(folder / "plain.csv", index=False)
        pd.concat([north, south, giants]).to_csv(folder / "strata.csv", index=False)
        for sample, design in (("plain", []), ("strata", ["--stratum=region"])):
            options = [*COLUMNS, *design, *METHODS, *SETTINGS, "--no-report", f"--out={sample}"]
            ppsbayes(folder, "fit", f"{sample}.csv", *options)
        (folder / "study.yaml").write_text('study: {grid: ["0.5,0.5,0,1,0.3"], settings: {draws: 30, burn_in: 100}}')
        ppsbayes(folder, "study", "--config=study.yaml", "--replicates=2", "--method=linear", "--out=study")
        next(folder.glob("study/replicates/*/*.h5")).rename(folder / "replicates.h5")
        with tarfile.open(Path(__file__).with_name("fits.tar.xz"), "w:xz") as archive:
            for entry in ("plain.csv", "plain", "strata.csv", "strata", "replicates.h5"):
                archive.add(folder / entry, entry)
