import resource

import pytest
from processes import mpiexec, run
from small_runs import assert_summary, fit_command

CHECKPOINT_ALWAYS = {"PPSBAYES_CHECKPOINT_SECONDS": 0}


def test_file_size_limit_stops_the_run_and_the_next_one_resumes(answer, tmp_path):
    def limit():  # room for a checkpoint's 500 iterates, but not for the chain's 600
        resource.setrlimit(resource.RLIMIT_FSIZE, (430_000, 430_000))

    stopped = run(*fit_command(tmp_path), env=CHECKPOINT_ALWAYS, preexec_fn=limit, check=False)
    assert stopped.code == 1
    assert f"Cannot write {tmp_path}/turnover/paper/all/chain-0.h5: File too large" in stopped.output
    assert "Traceback" not in stopped.output
    assert not list(tmp_path.rglob("*.partial"))
    assert "3 blocks are done" in run(*fit_command(tmp_path)).output
    assert_summary(tmp_path, answer)


@pytest.mark.system
def test_full_file_system_stops_every_rank_and_the_next_run_resumes(answer, tmp_path):
    run("mount", "-t", "tmpfs", "-o", "size=1200k", "tmpfs", tmp_path)
    try:
        stopped = run(*mpiexec(2), *fit_command(tmp_path), env=CHECKPOINT_ALWAYS, check=False)
        assert stopped.code != 0
        assert "No space left on device" in stopped.output
        assert "Traceback" not in stopped.output
        run("mount", "-o", "remount,size=50m", tmp_path)
        assert "Resuming" in run(*fit_command(tmp_path)).output
        assert_summary(tmp_path, answer)
    finally:
        run("umount", tmp_path)
