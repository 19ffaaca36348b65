import os
import platform
import shutil
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads: everyone gets one core


def main() -> None:
    from benchmarks import census, constants, large, methods, national, ordinary, poverty, ranks, weak_spots, workflow
    from benchmarks.measure import RESULTS

    parts = {
        f.__name__: f
        for f in (
            constants.constants,
            constants.scaling,
            constants.study,
            methods.mixing,
            ordinary.stan,
            ordinary.ordinary,
            ordinary.growth,
            national.national,
            national.national_growth,
            census.census,
            poverty.poverty,
            large.million,
            large.frame,
            large.frame_ranks,
            methods.start_up,
            ranks.ranks,
            workflow.workflow,
            weak_spots.weak_spots,
        )
    }
    chosen = sys.argv[1:] or list(parts)
    if not set(chosen) <= set(parts):
        raise SystemExit(f"The parts are: {', '.join(parts)}.")
    if {"constants", "stan", "national"} & set(chosen) and not shutil.which("Rscript"):
        raise SystemExit("`constants`, `stan` and `national` need R (Debian: r-cran-mvtnorm, -rstanarm and -survey).")
    RESULTS.mkdir(exist_ok=True)
    names = [line.partition(": ")[2] for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line]
    print(
        f"{os.cpu_count()} cores of {names[0] if names else platform.machine()}, Python {platform.python_version()}\n"
    )
    print("| What | Measured | Target | Met | Detail |\n|---|---:|---:|---|---|")
    for name in chosen:
        for line in parts[name]():
            print(line, flush=True)


main()
