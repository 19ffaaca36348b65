import os
import pty
import shlex
import shutil

import pytest
from processes import OPEN_MPI, PPSBAYES, Hold, run
from scratch_slurm import MAX_ARRAY_TASKS, NODES
from small_runs import (
    RELEASED_FOLDER,
    STUDY,
    assert_study,
    assert_summary,
    fit_arguments,
    fit_command,
    hosts_of,
    write_config,
)

pytestmark = pytest.mark.system
WEIGHTS = "turnover/paper/all/weights.h5"


@pytest.fixture
def work(tmp_path):
    run(PPSBAYES, "init", tmp_path / "my work")
    return tmp_path / "my work"


def submit(slurm, work, *arguments, env=None):
    return int(slurm.run("cluster/submit", *arguments, cwd=work, env=env).output.split()[-1])


def test_fit_stopped_at_its_time_limit_resumes_on_other_ranks_under_open_mpi(slurm, work, answer, tmp_path):
    hold = Hold(tmp_path, "weights.h5.checkpoint/00000002.h5")
    from_a_job = {"SLURM_JOB_ID": 999, "SLURM_MEM_PER_NODE": 100, "SBATCH_EXPORT": "NONE"}
    first = submit(slurm, work, "fit", *fit_arguments("my fit"), env=hold.env | from_a_job)
    hold.wait(lambda: slurm.active(first), lambda: (work / f"logs/fit-{first}.log").read_text())
    slurm.run("scontrol", "update", f"JobId={first}", "EndTime=now+2")
    assert slurm.final_state(first) == "TIMEOUT"

    with (work / "cluster/site.sh").open("a") as site:
        site.write('PARTITION=long-jobs ACCOUNT=surveys LAUNCHER="srun --mpi=pmix"\n')
        site.writelines(f"export {name}={value}\n" for name, value in OPEN_MPI.items())
    second = submit(slurm, work, "--nodes=2", "--ntasks-per-node=1", "--mem=2G", "fit", *fit_arguments("my fit"))
    state, log = slurm.final_state(second), (work / f"logs/fit-{second}.log").read_text()

    assert state == "COMPLETED", log
    assert "2 blocks are done" in log
    assert sorted(hosts_of(work / "my fit" / WEIGHTS)) == list(NODES)
    assert_summary(work / "my fit", answer)
    assert slurm.field(first, "NumTasks") + slurm.field(second, "MinMemory") == ["4", "2G"]
    assert slurm.field(second, "Partition") + slurm.field(second, "Account") == ["long-jobs", "surveys"]


@pytest.mark.usefixtures("answer")
def test_study_array_names_the_replicates_of_a_lost_block_and_then_adds_them(slurm, work, tmp_path):
    assert STUDY["replicates"] > MAX_ARRAY_TASKS
    study = ["study", "--config", write_config(work, study=STUDY), "--block=1", "--out", "my study"]
    hold = Hold(tmp_path, "/3-3.h5")  # the one block of the second array
    gather = submit(slurm, work, *study, env=hold.env)
    slurm.run("scancel", hold.wait(lambda: slurm.active(gather), lambda: slurm.field(None, "State"))[1])

    assert slurm.final_state(gather) == "FAILED"
    log = (work / f"logs/gather-{gather}.log").read_text()
    assert "replicates are missing" in log
    assert log.rstrip().endswith("sigma_e=0.3: 3")

    gather = submit(slurm, work, *study)
    assert slurm.final_state(gather) == "COMPLETED"
    assert sum(log.read_text().count("1 replicates were new") for log in work.glob("logs/study-*.log")) == 4
    assert_study(work / "my study", tmp_path)


def test_plain_srun_makes_worlds_of_one_which_fit_and_doctor_refuse(slurm, tmp_path):
    srun, network = ["srun", "--nodes=2", "--ntasks=2"], {"MPIR_CVAR_CH4_NETMOD": "ofi"}
    for command in (fit_command(tmp_path / "out"), [PPSBAYES, "doctor"]):
        refused = slurm.run(*srun, *command, env=network, check=False)
        assert refused.code != 0
        assert "alone in its own MPI world" in refused.output
        assert "srun --mpi=pmi2" in refused.output
    assert not (tmp_path / "out").exists()

    aborted = slurm.run(*srun, "--mpi=pmix", *fit_command(tmp_path / "out"), check=False)
    assert aborted.code != 0
    assert "srun --mpi=pmi2" in aborted.output

    ranks = slurm.run(*srun, "--mpi=pmi2", PPSBAYES, "doctor", env=network).output
    assert "rank 0 on left" in ranks
    assert "rank 1 on right" in ranks
    login = slurm.run(PPSBAYES, "doctor").output
    assert "usual*, long-jobs" in login
    assert "pmi2, pmix" in login


def test_a_shell_from_srun_runs_a_fit_alone_and_a_further_srun_runs_it_together(slurm, answer, tmp_path):
    alone, together = (shlex.join(map(str, fit_command(name))) for name in ("alone", "together"))
    # `timeout` stands for any wrapper, such as a container's, between srun and ppsbayes.
    typed = f"{alone} &>log && srun --overlap --mpi=pmi2 -n 2 timeout 600 {together} &>>log; exit $?"
    ours, theirs = pty.openpty()
    with os.fdopen(ours), os.fdopen(theirs):
        shell = ["srun", "--mpi=pmi2", "--ntasks=2", "--pty", "bash", "-c", f"[ $SLURM_PROCID = 0 ] || exit 0; {typed}"]
        done = slurm.run(
            *shell, stdin=theirs, stdout=theirs, cwd=tmp_path, env={"MPIR_CVAR_CH4_NETMOD": "ofi"}, check=False
        )
    assert done.code == 0, (tmp_path / "log").read_text()
    for name, ranks in (("alone", 1), ("together", 2)):
        assert len(hosts_of(tmp_path / name / WEIGHTS)) == ranks
        assert_summary(tmp_path / name, answer)


def test_the_released_submit_script_still_fits(slurm, answer, tmp_path):
    work = shutil.copytree(RELEASED_FOLDER, tmp_path / "work")
    job = submit(slurm, work, "--ntasks=2", "fit", *fit_arguments("fit"))
    assert slurm.final_state(job) == "COMPLETED", (work / f"logs/fit-{job}.log").read_text()
    assert_summary(work / "fit", answer)
