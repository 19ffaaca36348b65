"""Starting ppsbayes as a user would."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
PPSBAYES = BIN / "ppsbayes"
PATIENCE = 600  # seconds; only a hang takes this long
HOOKS = {
    "PYTHONPATH": os.pathsep.join([str(Path(__file__).with_name("hooks")), *filter(None, [os.getenv("PYTHONPATH")])])
}

# Root ignores permissions unless it gives up these capabilities.
OBEYING_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
OPEN_MPI = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


@dataclass
class Finished:
    code: int
    output: str  # both streams


def mpiexec(ranks):
    return [BIN / "mpiexec", "-n", ranks]


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.1)
    return found


class Process:
    def __init__(self, *command, env=None, **options):
        # A suite that is itself run in a Slurm job must not look like a launcher, or reach that cluster.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM_", "SBATCH_", "PMI", "SNAKEMAKE"))}
        self._log = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        streams = {"stdin": subprocess.DEVNULL, "stdout": self._log, "stderr": self._log}
        environment = inherited | {name: str(value) for name, value in (env or {}).items()}
        # A shell's background job ignores interrupts, and its children would too. A handler is not inherited.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self._popen = subprocess.Popen([*map(str, command)], env=environment, process_group=0, **streams | options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.running():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._popen.pid, signal.SIGKILL)
            self._popen.wait()
        self._log.close()

    def running(self):
        return self._popen.poll() is None

    @contextlib.contextmanager
    def stopped(self):
        self._popen.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._popen.send_signal(signal.SIGCONT)

    def interrupt(self):
        self._popen.send_signal(signal.SIGINT)

    def output(self):
        self._log.seek(0)
        return self._log.read()

    def finish(self, check=True):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(PATIENCE)
        assert not self.running(), f"It hangs:\n{self.output()}"
        assert self._popen.returncode == 0 or not check, self.output()
        return Finished(self._popen.returncode, self.output())


def run(*command, check=True, **options):
    with Process(*command, **options) as process:
        return process.finish(check)


class Hold:
    """The test's side of hooks/sitecustomize.py."""

    def __init__(self, folder, before):
        self._marker = Path(tempfile.mkdtemp(dir=folder)) / "held"
        self.env = HOOKS | {
            "HOLD_BEFORE": before,
            "HOLD_MARKER": self._marker,
            "PPSBAYES_CHECKPOINT_SECONDS": 0,
        }

    def wait(self, alive, explain):
        """The ids of the held process and of its Slurm job."""
        wait_for(lambda: self._marker.is_symlink() or not alive(), "the hold")
        assert self._marker.is_symlink(), f"It ended before the hold:\n{explain()}"
        return tuple(map(int, os.readlink(self._marker).split()))


@contextlib.contextmanager
def read_only(*folders):
    subprocess.run(["chmod", "-R", "a-w", *folders], check=True)
    try:
        yield
    finally:
        subprocess.run(["chmod", "-R", "u+w", *folders], check=True)


def homeless(home):
    """An environment whose only home is this folder."""
    return {"HOME": home, "XDG_CACHE_HOME": home / ".cache", "XDG_CONFIG_HOME": home / ".config"}
