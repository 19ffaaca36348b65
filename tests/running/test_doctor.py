import pytest
from processes import BIN, PPSBAYES, mpiexec, run

NO_SLURM = {"PATH": BIN}


@pytest.mark.parametrize(("launcher", "last_rank"), [([], 1), (mpiexec(3), 2)])
def test_a_sound_install_is_reported_once(launcher, last_rank):
    report = run(*launcher, PPSBAYES, "doctor", env=NO_SLURM).output
    assert "MPI library   MPICH" in report
    assert f"rank {last_rank} on " in report
    assert report.count("Nothing is wrong") == 1


@pytest.mark.parametrize(
    ("fault", "finding", "cure"),
    [
        ({"MPI4PY_LIBMPI": "/dev/null/libmpi.so"}, "No MPI library", "[mpich]"),
        ({"SLURM_STEP_NUM_TASKS": 4}, "Each of 4 processes is alone", "srun --mpi=pmi2"),
        ({"PPSBAYES_CACHE_DIR": "/dev/null/cache"}, "no private, writable kernel cache", "PPSBAYES_CACHE_DIR"),
        ({"MPIR_CVAR_CH4_NETMOD": "none-such"}, "MPI did not start", "MPIR_CVAR_CH4_NETMOD=ofi"),
    ],
)
def test_a_fault_is_named_with_its_cure(fault, finding, cure):
    report = run(PPSBAYES, "doctor", env=NO_SLURM | fault, check=False)
    (problem,) = [line for line in report.output.splitlines() if line.startswith("PROBLEM")]
    assert report.code == 1
    assert finding in problem
    assert cure in problem
