"""The weights stage over ranks and over M, and what its measured parts imply for many ranks."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import cases
from benchmarks.measure import MPIEXEC, PPSBAYES, Line, cpu_time, duration, require, run_process
from ppsbayes.parallel.ranks import _MOST_RANKS_WITH_WORKING_ROOT
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain
from ppsbayes.stages.weights import compute_weights
from ppsbayes.store import stage_files

SIZE = 1000
DRAWS = 100_000  # about a minute of weights
PROJECTED_SIZE = 100_000
PROJECTED_DRAWS = 10_000
PROJECTED_RANKS = (1, 16, 128, 1024)


def ranks() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        outcome = cases.draw(cases.BINDS_HARD, SIZE, SIZE // 10).outcome
        for draws in (10, DRAWS // 10, DRAWS):
            seconds, chain = cpu_time(run_chain, outcome, "paper", Settings(draws=draws))
            stage_files.write_chain(folder / f"{draws}.h5", chain)
        sweep = seconds / (DRAWS + Settings().burn_in)

        def weigh(draws: int, count: int) -> tuple[float, float]:
            command = [*PPSBAYES, "weights", folder / f"{draws}.h5", "--out", folder / f"weights-{draws}-{count}.h5"]
            return run_process(*[MPIEXEC, "-n", count] * (count > 1), *command, one_core=count == 1)

        weigh(10, 1)
        start = weigh(10, 2)[0]
        (tenth, tenth_mb) = weigh(DRAWS // 10, 1)
        (alone, alone_mb) = weigh(DRAWS, 1)
        shared = weigh(DRAWS, 2)[0]
        one, two = (stage_files.read_weights(folder / f"weights-{DRAWS}-{count}.h5") for count in (1, 2))
        require(np.array_equal(one.weights["log_weight"], two.weights["log_weight"]), "two ranks differ from one")
        with stage_files.open_chains([folder / f"{DRAWS // 10}.h5"]) as chains:
            exact = compute_weights(chains, Settings(constant="fourier"))["log_box"]
            read = cpu_time(lambda: [chains[0].block(slice(row, row + 30)) for row in range(0, exact.size, 30)])[0]
        found = stage_files.read_weights(folder / f"weights-{DRAWS // 10}-1.h5").weights["log_box"]
        require(np.std(found - exact) < 0.02, "genz misses the exact value")
        write = cpu_time(stage_files.write_weights, folder / "again.h5", one)[0] / DRAWS

    yield Line(
        "Weights on two ranks against one", alone / shared, f"{duration(shared)} against {duration(alone)}", 1.85
    )
    yield Line("Weights' time, ten times M", alone / tenth, f"{duration(alone)} against {duration(tenth)}", at_most=12)
    yield Line(
        "Weights' memory, ten times M", alone_mb / tenth_mb, f"{alone_mb:.0f} against {tenth_mb:.0f} MB", at_most=1.1
    )
    read_per_unit = read / exact.size / SIZE
    compute_per_unit = (alone - tenth) / (0.9 * DRAWS * SIZE) - read_per_unit
    yield from _projection(start, compute_per_unit, read_per_unit, gather_seconds(), write, sweep / SIZE)


def gather_seconds() -> float:
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "benchmarks.dispatch"]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def workers(ranks: int) -> int:
    """On a large job rank 0 only hands out work."""
    return ranks if ranks <= _MOST_RANKS_WITH_WORKING_ROOT else ranks - 1


def _projection(start: float, compute: float, read: float, gather: float, write: float, sweep: float) -> Iterator[Line]:
    """T(R) = start + max(⌈M/workers⌉·N·(compute + read), M·gather) + M·write. At this N a block is one iterate."""
    parts = {"start-up": start, "compute a unit": compute, "read a unit": read, "gather a block": gather}
    parts |= {"write an iterate": write, "sweep a unit in the chain": sweep}
    for name, seconds in parts.items():
        yield Line(
            f"Cost model: µs to {name}" if " " in name else f"Cost model: µs of {name}", seconds * 1e6, "measured"
        )
    size = PROJECTED_SIZE
    draws = PROJECTED_DRAWS
    chain = (draws + Settings().burn_in) * size * sweep
    for count in PROJECTED_RANKS:
        working = np.ceil(draws / workers(count)) * size * (compute + read)
        costs = {
            "the serial chain": chain,
            "the constants": working,
            "rank 0's gathering": draws * gather,
            "start-up": start,
        }
        seconds = start + max(working, draws * gather) + draws * write
        detail = f"the chain takes {duration(chain)}; the largest cost is {max(costs, key=costs.__getitem__)}"
        yield Line(f"Projection: seconds of weights with R = {count:,}, N = {size:,}, M = {draws:,}", seconds, detail)
