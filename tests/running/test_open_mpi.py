import pytest
from processes import BIN, OPEN_MPI, PPSBAYES, mpiexec, run
from small_runs import assert_summary, fit_command, hosts_of

pytestmark = pytest.mark.system
MPIEXEC = "/usr/bin/mpiexec.openmpi"


def test_open_mpi_gives_the_same_answer(answer, tmp_path):
    run(MPIEXEC, "-n", 3, *fit_command(tmp_path), env=OPEN_MPI)
    assert len(hosts_of(tmp_path / "turnover/paper/all/weights.h5")) == 3
    assert_summary(tmp_path, answer)


def test_open_mpi_under_the_mpiexec_of_mpich_is_refused(tmp_path):
    refused = run(*mpiexec(2), *fit_command(tmp_path / "out"), env=OPEN_MPI, check=False)
    assert refused.code == 2
    assert "alone in its own MPI world" in refused.output
    assert "mpiexec of Open MPI" in refused.output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["fit", "doctor"])
def test_mpich_under_the_mpiexec_of_open_mpi_gives_the_cure(command, tmp_path):
    launcher_only = {name: value for name, value in OPEN_MPI.items() if name != "MPI4PY_LIBMPI"}
    arguments = fit_command(tmp_path / "out") if command == "fit" else [PPSBAYES, command]
    refused = run(MPIEXEC, "-n", 2, *arguments, env=launcher_only, check=False)
    assert refused.code != 0
    assert "mpiexec of MPICH" in refused.output


def test_doctor_names_an_mpiexec_on_the_path_that_belongs_to_another_library(tmp_path):
    (tmp_path / "mpiexec").symlink_to(MPIEXEC)
    report = run(PPSBAYES, "doctor", env={"PATH": tmp_path}, check=False)
    assert report.code == 1
    assert f"{tmp_path / 'mpiexec'} belongs to another MPI than MPICH" in report.output
    assert f"Use {BIN / 'mpiexec'}" in report.output
