"""`init` and `run`: the packaged workflow, in a folder of the user's."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from ppsbayes.errors import InputError
from ppsbayes.workflow import PROJECT_FILES, SNAKEFILE

_OWN_SNAKEFILE = '''"""The installed workflow. Edit config/config.yaml, and add rules of your own below."""

from ppsbayes.workflow import SNAKEFILE


include: SNAKEFILE
'''


def init(folder: Annotated[Path, typer.Argument(help="Made if it does not exist.")]) -> None:
    """Write a config, the example and the cluster files into a folder, to edit."""
    sources = [path for name in ("config", "cluster") for path in (PROJECT_FILES / name).rglob("*") if path.is_file()]
    targets = {folder / source.relative_to(PROJECT_FILES): source for source in sources}
    if taken := [path for path in [folder / "Snakefile", *targets] if path.exists()]:
        raise InputError(f"{taken[0]} exists already, and nothing was written. Choose another folder.")
    try:
        for target, source in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)  # without the modes of a read-only install
            if source.read_bytes().startswith(b"#!"):
                target.chmod(target.stat().st_mode | 0o100)
        (folder / "Snakefile").write_text(_OWN_SNAKEFILE)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None
    print(f"Edit {folder / 'config/config.yaml'}, then: cd {shlex.quote(str(folder))} && ppsbayes run --cores 2")


def run(context: typer.Context) -> None:
    """Run the workflow in this folder. Every option goes to Snakemake: --cores 2, --profile cluster/slurm, -n."""
    arguments = list(context.args)
    if not any(argument.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for argument in arguments):
        arguments = ["--cores=all", *arguments]
    snakefile = "Snakefile" if Path("Snakefile").exists() else SNAKEFILE
    # The environment need not be active, but its mpiexec and snakemake must be the ones that jobs find.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", f"--snakefile={snakefile}", *arguments])
