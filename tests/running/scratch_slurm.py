"""A real Slurm of two nodes on loopback, for the length of one test."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from processes import BIN, run, wait_for

NODES = ("left", "right")
MAX_ARRAY_TASKS = 3
_SEARCHED = f"{os.defpath}:/usr/sbin"


def _program(name):
    path = shutil.which(name, path=_SEARCHED)
    assert path, f"{name} is not installed; .ci/run lists the packages."
    return path


def _free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def _configuration(home, changes):
    host = socket.gethostname().partition(".")[0]
    controller, *ports = _free_ports(1 + len(NODES))
    settings = {
        "ClusterName": "scratch",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": controller,
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        "AuthInfo": f"socket={home}/munge",
        "StateSaveLocation": home / "controller",
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "%n.pid",
        "SlurmdSpoolDir": home / "%n",
        "TmpFS": home / "%n",  # or the nodes' PMIx servers would share their files
        "SlurmdParameters": "config_overrides",  # the nodes have more CPUs between them than the machine
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "DefMemPerCPU": 500,
        "SchedulerParameters": f"sched_interval=1,batch_sched_delay=0,max_array_tasks={MAX_ARRAY_TASKS}",
        "PreemptType": "preempt/partition_prio",
        "PreemptMode": "CANCEL",
        "MessageTimeout": 60,
        "KillWait": 2,
        "MailProg": _program("true"),
    }
    lines = [f"{key}={value}" for key, value in (settings | changes).items()]
    for node, port in zip(NODES, ports, strict=True):
        lines.append(f"NodeName={node} NodeHostname={host} NodeAddr=127.0.0.1 Port={port} CPUs=2 RealMemory=4000")
    partitions = ("usual Default=YES", "long-jobs", "urgent PriorityTier=2")
    return "\n".join([*lines, *(f"PartitionName={partition} Nodes=ALL" for partition in partitions), ""])


class Cluster:
    def __init__(self, home):
        self._home, self._daemons = home, []
        self.env = {
            "SLURM_CONF": str(home / "slurm.conf"),
            "PATH": f"{BIN}:{os.defpath}",
            "FI_PROVIDER": "tcp",
            "FI_TCP_IFACE": "lo",
        }

    def run(self, *command, env=None, **options):
        return run(*command, env=self.env | (env or {}), **options)

    def field(self, job, name):
        """A line for each job, or for each element of an array. `job` may be None, for all jobs."""
        chosen = [] if job is None else [f"--jobs={job}"]
        listed = self.run("squeue", "--noheader", "--array", "--states=all", f"--Format={name}:100", *chosen)
        return listed.output.split()

    def active(self, job):
        return self.field(job, "State")[0] in ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING")

    def final_state(self, job):
        wait_for(lambda: not self.active(job), f"job {job}")
        return self.field(job, "State")[0]

    def preempt_all(self):
        urgent = self.run("sbatch", "--parsable", "-p", "urgent", "-N2", "--exclusive", "-o/dev/null", "--wrap=true")
        return int(urgent.output)

    def start(self, changes):
        home = self._home
        for name in ("controller", *NODES):
            (home / name).mkdir()
        (home / "slurm.conf").write_text(_configuration(home, changes))
        (home / "key").touch(0o600)
        (home / "key").write_bytes(os.urandom(128))
        files = [f"--{kind}-file={home}/{kind}" for kind in ("key", "pid", "seed")]
        self._spawn("munged", "--foreground", "--origin=127.0.0.1", f"--socket={home}/munge", *files)
        self._wait_for((home / "munge").exists)
        self._spawn("slurmctld", "-D")
        self._wait_for(self._listening)
        for node in NODES:
            self._spawn("slurmd", "-D", "-N", node)
        self._wait_for(lambda: self.run("sinfo", "-hN", "-p", "usual", "-o%T").output.split() == ["idle"] * len(NODES))
        assert all(address.startswith("127.") for address in self._listening()), self._listening()

    def stop(self):
        try:
            if len(self._daemons) == 2 + len(NODES) and (jobs := self._unfinished()):
                self.run("scancel", *jobs, check=False)
                wait_for(lambda: not self._unfinished(), "cancelled jobs to end")
        finally:
            for daemon in reversed(self._daemons):
                daemon.terminate()
                try:
                    daemon.wait(30)
                except subprocess.TimeoutExpired:
                    daemon.kill()
                    daemon.wait()

    def _unfinished(self):
        return self.run("squeue", "--noheader", "--format=%A").output.split()

    def _spawn(self, name, *arguments):
        with (self._home / "daemons.log").open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._daemons.append(subprocess.Popen([_program(name), *arguments], env=self.env, **streams))

    def _wait_for(self, condition):
        def ready():
            assert all(daemon.poll() is None for daemon in self._daemons), (self._home / "daemons.log").read_text()
            return condition()

        wait_for(ready, "Slurm to start")

    def _listening(self):
        lines = run(_program("ss"), "-Hltnp").output.splitlines()
        return [line.split()[3] for line in lines if any(f"pid={daemon.pid}," in line for daemon in self._daemons)]


@contextlib.contextmanager
def scratch_slurm(**changes):
    """`changes` are to slurm.conf."""
    assert os.geteuid() == 0, "slurmd needs root."
    # Not under pytest's folder: a socket's path must be short, and munged wants its own open to all.
    with tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp") as home:
        os.chmod(home, 0o755)
        cluster = Cluster(Path(home))
        try:
            cluster.start(changes)
            yield cluster
        finally:
            cluster.stop()
