import shutil

import pytest
from processes import BIN, PPSBAYES, REPOSITORY, Hold, Process, run
from scratch_slurm import NODES
from small_runs import COLUMNS, SETTINGS, STUDY, assert_study, assert_summary, hosts_of, shipped_answer, write_config

pytestmark = pytest.mark.system


def test_shipped_profile_runs_the_example_on_two_nodes_and_retries_a_cancelled_job(slurm, tmp_path):
    expected, checkout = shipped_answer(), tmp_path / "checkout"
    for name in ("workflow", "config", "cluster"):
        shutil.copytree(REPOSITORY / name, checkout / name)
    shutil.copy(REPOSITORY / "Snakefile", checkout)
    hold = Hold(tmp_path, "paper/all/weights.h5.checkpoint/00000002.h5")

    with Process(BIN / "snakemake", "--profile", "cluster/slurm", cwd=checkout, env=slurm.env | hold.env) as snakemake:
        _, cancelled = hold.wait(snakemake.running, snakemake.output)
        slurm.run("scancel", cancelled)
        snakemake.finish()

    assert_summary(checkout / "results/example", expected)
    weights = list(checkout.glob("results/example/*/*/all/weights.h5"))
    assert [sorted(hosts_of(path)) for path in weights] == [list(NODES)] * 2
    assert "2 blocks are done" in (checkout / "logs/example/turnover/paper/all/weights.log").read_text()
    jobs = zip(*(slurm.field(None, name) for name in ("JobID", "Comment")), strict=True)
    (retry,) = [
        job for job, comment in jobs if [comment] == slurm.field(cancelled, "Comment") and int(job) != cancelled
    ]
    minutes = [int(slurm.field(job, "TimeLimit")[0].split(":")[0]) for job in (cancelled, retry)]
    megabytes = [int(slurm.field(job, "MinMemory")[0].removesuffix("M")) for job in (cancelled, retry)]
    assert (minutes[1], megabytes[1]) == (2 * minutes[0], 2 * megabytes[0])


def test_profile_in_a_users_folder_with_one_rank_the_study_and_their_site(slurm, answer, tmp_path):
    work = tmp_path / "my survey's work"
    run(PPSBAYES, "init", work)
    with (work / "cluster/site.sh").open("a") as site:
        site.write("PARTITION=long-jobs\nexport PPSBAYES_CHECKPOINT_SECONDS=0\n")
    sample = {"file": "config/example.csv", **COLUMNS}
    write_config(work, samples={"one": sample}, methods=["paper"], ranks=1, settings=SETTINGS, study=STUDY)
    unusable = {"PPSBAYES_CHECKPOINT_SECONDS": "jobs fail unless site.sh reaches them"}

    slurm.run(PPSBAYES, "run", "--profile", "cluster/slurm", "all", "study", cwd=work, env=unusable)

    assert_summary(work / "results/one", answer)
    assert len(hosts_of(work / "results/one/turnover/paper/all/weights.h5")) == 1
    assert_study(work / "results/study", tmp_path)
    assert slurm.field(None, "Partition") == ["long-jobs"] * 8
    assert set(slurm.field(None, "State")) == {"COMPLETED"}
