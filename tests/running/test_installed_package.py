import os
import shutil
import sys
import sysconfig

import pytest
from processes import OBEYING_PERMISSIONS, REPOSITORY, homeless, read_only, run
from small_runs import assert_summary, hosts_of, shipped_answer

pytestmark = pytest.mark.system


def commit_working_tree(clone):
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=REPOSITORY).output
    for name in listed.split("\0"):
        if (REPOSITORY / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(REPOSITORY / name, clone / name)
    for step in (["init"], ["add", "."], ["commit", "--message=Snapshot"]):
        run("git", "-c", "user.name=Test", "-c", "user.email=test@localhost", *step, cwd=clone)


def test_wheel_and_git_url_install_the_same_files_which_run_read_only_with_no_home_or_activation(tmp_path):
    source, venv, home, work = (tmp_path / name for name in ("source", "venv", "home", "work"))
    commit_working_tree(source)
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source)
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    (packages,) = venv.glob("lib/python*/site-packages")

    def install(*requirements):
        pip = [sys.executable, "-m", "pip", "--python", venv / "bin/python", "install", "--no-deps"]
        run(*pip, "--force-reinstall", "--constraint", REPOSITORY / "envs/requirements.txt", *requirements)
        files = [venv / "bin/ppsbayes", *(packages / "ppsbayes").rglob("*")]
        return {file: file.read_bytes() for file in files if file.is_file() and file.suffix != ".pyc"}

    assert install(f"git+{source.as_uri()}") == install(*tmp_path.glob("*.whl"), "mpich")
    # Python does not read the .pth files of a borrowed folder, so the checkout stays out of sight.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    home.mkdir()
    environment = homeless(home) | {"PATH": os.defpath, "PPSBAYES_CACHE_DIR": tmp_path, "PYTHONPATH": ""}
    show = "import ppsbayes.workflow; print(ppsbayes.workflow.SNAKEFILE)"
    where = run(venv / "bin/python", "-c", show, env=environment, cwd=tmp_path)
    assert where.output.strip() == str(packages / "ppsbayes/project/Snakefile")

    with read_only(venv, home):
        run(*OBEYING_PERMISSIONS, venv / "bin/ppsbayes", "init", "work", env=environment, cwd=tmp_path)
        run(*OBEYING_PERMISSIONS, venv / "bin/ppsbayes", "run", "--cores", 2, env=environment, cwd=work)

    assert_summary(work / "results/example", shipped_answer())
    assert len(hosts_of(work / "results/example/turnover/paper/all/weights.h5")) == 2
    assert "<html" in (work / "results/example/report.html").read_text()
    assert os.access(work / "cluster/submit", os.X_OK)
