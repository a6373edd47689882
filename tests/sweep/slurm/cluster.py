"""A real SLURM on this machine, in a network namespace of its own or on two hosts."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.needs import need
from tests.sweep.commands import call, wait_until
from tests.sweep.namespaces import namespace
from tests.sweep.slurm.hosts import Host

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "mungekey", "ip")
# Two node daemons, so that a job can span nodes as far as SLURM knows.
NODES = {"one": 6821, "two": 6822}
CONFIGURATION = """
ClusterName=local
SlurmctldHost={controller.name}({controller.address})
SlurmUser=root
AuthInfo=socket={0}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={0}/state
SlurmdSpoolDir={0}/spool-%n
TmpFS={0}/spool-%n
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
FirstJobId={first_job}
{nodes}
PartitionName=debug Nodes=ALL Default=YES State=UP MaxTime=2-0
PartitionName=short Nodes=ALL State=UP MaxTime=10 MaxNodes=1
"""
SUCCESS = ("COMPLETED", "0:0")
AWKWARD = 'it\'s "100%j" $(touch oops) `touch oops`'
# The prefix for a command that is typed in task 0's shell, in an allocation with its own memory.
IN_A_STEP = [
    *("salloc", "--quiet", "--mem=4G", "--ntasks=2", "--cpus-per-task=2", "--ntasks-per-node=2"),
    *("srun", "--mpi=pmi2", "bash", "-c", '[[ $SLURM_PROCID == 1 ]] || "$@"; exit $?', "bash"),
]
WITHOUT_DASK_MPI = "export PYTHONPATH=${CHLAMYSWEEP_SITE%/*}:$PYTHONPATH"
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT"}


def site_with(folder, lines):
    """The environment for a site.sh of these lines."""
    folder.mkdir()
    (folder / "site.sh").write_text(lines)
    (folder / "sitecustomize.py").write_text("import sys; sys.modules['dask_mpi'] = None")
    return {"CHLAMYSWEEP_SITE": str(folder / "site.sh")}


def submitted(done):
    return dict(re.findall(r"(\w+): job (\d+)", done.stdout))


def hide_our_packages(folder):
    """Files of the user's own, which `python -m sweep.NAME` would find first in this folder."""
    files = {folder / f"{name}.py" for name in ("sweep", "analysis", "kernels")}
    for file in files:
        file.write_text("raise SystemExit('the file of the user')")
    return files


class Slurm:
    def __init__(self, inside, folder):
        self.inside = [*inside, "env", f"SLURM_CONF={folder}/slurm.conf"]
        self.folder = folder

    def call(self, command, status=0, **options):
        return call([*self.inside, *command], status, **options)

    def sbatch(self, *arguments, **options):
        return self.call(["sbatch", "--parsable", *arguments], **options).stdout.strip()

    def queued(self, *filters):
        return self.call(["squeue", "--noheader", "--format=%i", *filters]).stdout.split()

    def is_idle(self):
        states = self.call(
            ["sinfo", "--noheader", "--Node", "--partition=debug", "--format=%t"], None
        ).stdout
        return states.split() == ["idle"] * len(NODES)

    @contextmanager
    def paused(self):
        """Within this, jobs are accepted but none starts."""
        self.call(["scontrol", "update", "PartitionName=debug", "State=DOWN"])
        try:
            yield
        finally:
            self.call(["scontrol", "update", "PartitionName=debug", "State=UP"])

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
def running_slurm(hosts=None, cpus=64):
    """Its controller and its commands are on the first host."""
    missing = [program for program in PROGRAMS if not shutil.which(program)]
    need(not missing, f"SLURM (no {', '.join(missing)})")
    need(not os.geteuid(), "root, to start the tests' own SLURM")
    with ExitStack() as stack:
        if not hosts:
            inside, _ = stack.enter_context(namespace("net"))
            call([*inside, "ip", "link", "set", "lo", "up"])
            call([*inside, "ip", "addr", "add", "127.0.0.2/8", "dev", "lo"])  # for getaddrinfo
            hosts = [Host("localhost", "127.0.0.1", inside)] * len(NODES)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)  # munged insists that its socket be reachable
        slurm = Slurm(hosts[0].inside, folder)
        nodes = "\n".join(
            f"NodeName={name} NodeHostname={host.name} NodeAddr={host.address} Port={port}"
            f" CPUs={cpus} RealMemory=256000"
            for (name, port), host in zip(NODES.items(), hosts, strict=True)
        )
        # MPICH would trip over the shared memory of an earlier, killed job with the same number.
        first_job = 1 + int(10 * time.time()) % 60_000_000
        (folder / "slurm.conf").write_text(
            CONFIGURATION.format(folder, controller=hosts[0], nodes=nodes, first_job=first_job)
        )
        for name in ("state", *(f"spool-{node}" for node in NODES)):
            (folder / name).mkdir()

        def daemon(*command, on=slurm):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen([*on.inside, *command], **quiet))
            stack.callback(process.kill)

        slurm.call(["mungekey", "-c", "-k", folder / "munge.key"])
        files = [f"--{part}-file={folder}/munge.{part}" for part in ("key", "pid", "log", "seed")]
        daemon("munged", "--foreground", f"--socket={folder}/munge.sock", *files)
        wait_until((folder / "munge.sock").exists)
        daemon("slurmctld", "-D", "-c")
        for node, host in zip(NODES, hosts, strict=True):
            daemon("slurmd", "-D", "-N", node, on=Slurm(host.inside, folder))
        wait_until(slurm.is_idle, 0.2)
        stack.callback(slurm.cancel_all)
        yield slurm
