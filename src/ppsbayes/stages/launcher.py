"""What the MPI launcher, if there is one, says about this process. Reading it does not start MPI."""

import os

# SLURM_NTASKS describes the job, not this step, and so is no guide.
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")


def _first_number(variables: tuple[str, ...]) -> tuple[str, int] | None:
    return next(((name, int(os.environ[name])) for name in variables if os.environ.get(name, "").isdigit()), None)


def launched_ranks() -> tuple[str, int]:
    """The variable that gives the number of processes launched, and that number."""
    return _first_number(_SIZE_VARIABLES) or ("", 1)


def launched_rank() -> int:
    return (_first_number(_RANK_VARIABLES) or ("", 0))[1]


def under_launcher() -> bool:
    variable, count = launched_ranks()
    return count > 1 or (not variable and "PMIX_RANK" in os.environ)


def launcher_cure(library: str) -> str:
    plugin = "pmix" if "Open MPI" in library else "pmi2"
    return (
        f"mpi4py loaded {library}. Start the job with that library's own mpiexec, or with srun --mpi={plugin}. "
        "`ppsbayes doctor`, started the same way, shows what each process sees."
    )
