"""A real SLURM on this machine, in a network namespace of its own."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.sweep.commands import call, wait_until
from tests.sweep.namespaces import namespace

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "mungekey", "ip")
# Two node daemons, so that a job can span nodes as far as SLURM knows.
NODES = {"one": 6821, "two": 6822}
CONFIGURATION = """
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={0}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool-%n
SlurmctldPidFile={0}/slurmctld.pid
SlurmdPidFile={0}/slurmd-%n.pid
SlurmctldLogFile={0}/slurmctld.log
SlurmdLogFile={0}/slurmd-%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
MessageTimeout=60
ReturnToService=2
FirstJobId={2}
{1}
PartitionName=debug Nodes=ALL Default=YES State=UP
"""
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT"}


class Slurm:
    def __init__(self, inside, folder):
        self.inside = [*inside, "env", f"SLURM_CONF={folder}/slurm.conf"]
        self.folder = folder

    def call(self, command, status=0, **options):
        return call([*self.inside, *command], status, **options)

    def sbatch(self, *arguments, **options):
        return self.call(["sbatch", "--parsable", *arguments], **options).stdout.strip()

    def queued(self):
        return self.call(["squeue", "--noheader", "--format=%i"]).stdout.split()

    def field(self, job, name):
        return re.search(rf"\b{name}=(\S*)", self.call(["scontrol", "show", "job", job]).stdout)[1]

    def wait_for(self, job, states):
        return wait_until(lambda: {self.field(job, "JobState")} & states, pause=0.2).pop()

    def wait_while_running(self, job, condition):
        """For the condition, which must come before the job ends."""
        wait_until(lambda: condition() or self.field(job, "JobState") in ENDED, pause=0.2)
        assert self.field(job, "JobState") == "RUNNING"

    def outcome(self, job):
        return self.wait_for(job, ENDED), self.field(job, "ExitCode")

    def restart_now(self, job):
        """Skip a requeued job's two minutes."""
        self.wait_for(job, {"PENDING"})
        time.sleep(1.5)  # within the second of its requeue, slurmd takes it for the killed run
        self.call(["scontrol", "update", f"jobid={job}", "StartTime=now"])

    def cancel_all(self):
        if jobs := self.queued():
            self.call(["scancel", *jobs], None)
        wait_until(lambda: not self.queued(), pause=0.2)


@contextmanager
def running_slurm():
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        pytest.skip(f"SLURM is not installed (no {', '.join(missing)})")
    if os.geteuid():
        pytest.skip("only root can start the tests' own SLURM")
    with ExitStack() as stack:
        inside, _ = stack.enter_context(namespace("net"))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # munged insists that its socket be reachable
        slurm = Slurm(inside, folder)
        slurm.call(["ip", "link", "set", "lo", "up"])
        slurm.call(["ip", "addr", "add", "127.0.0.2/8", "dev", "lo"])  # or getaddrinfo refuses
        nodes = (
            f"NodeName={name} NodeHostname=localhost NodeAddr=127.0.0.1 Port={port} CPUs=64"
            " RealMemory=256000"
            for name, port in NODES.items()
        )
        # MPICH would trip over the shared memory of an earlier, killed job with the same number.
        first_job = 1 + int(10 * time.time()) % 60_000_000
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(folder, "\n".join(nodes), first_job)
        )
        for name in ("state", *(f"spool-{node}" for node in NODES)):
            (folder / name).mkdir()

        def daemon(*command):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen([*slurm.inside, *command], **quiet))
            stack.callback(process.kill)

        slurm.call(["mungekey", "-c", "-k", folder / "munge.key"])
        files = [f"--{part}-file={folder}/munge.{part}" for part in ("key", "pid", "log", "seed")]
        daemon("munged", "--foreground", f"--socket={folder}/munge.sock", *files)
        wait_until((folder / "munge.sock").exists)
        daemon("slurmctld", "-D", "-c")
        for node in NODES:
            daemon("slurmd", "-D", "-N", node)
        states = ["sinfo", "--noheader", "--Node", "--format=%t"]
        wait_until(lambda: slurm.call(states, None).stdout.split() == ["idle"] * len(NODES), 0.2)
        stack.callback(slurm.cancel_all)
        yield slurm
