"""dask workers as SLURM jobs, through dask-jobqueue.

They join as the queue lets them start, are replaced when they reach their wall time, and are
cancelled when the landscape is done.
"""

import os
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, Security

from sweep.parallel import open_files, signals
from sweep.parallel.private import NO_DASHBOARD, scheduler_here
from sweep.parallel.remote import Connect, check_interface, cluster_extra
from sweep.slurm.environment import JOBS
from sweep.slurm.keeper import Keeper
from sweep.slurm.partition import within_limits
from sweep.slurm.sbatch import common_options, require_slurm, sbatch
from sweep.slurm.site import ask_the_site
from sweep.stores.kinds import Folder
from sweep.studies.sections import SlurmKeys

# A job is one worker with a thread for each core; the threads share one table.
GIGABYTES_FOR_A_JOB = 2
_USERS_MEMORY = ("SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_GPU")
_WORKER_SETTINGS = {
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    # A worker holds nothing that it could spill, so one that paused would never go on.
    **{f"DASK_DISTRIBUTED__WORKER__MEMORY__{at}": "False" for at in ("TARGET", "SPILL", "PAUSE")},
}


def elastic_workers(
    slurm: SlurmKeys, out: Folder, jobs: int, cores: int, interface: str | None
) -> Connect:
    """Check the request with SLURM now; what is returned starts the cluster."""
    require_slurm("leave out --jobs")
    check_interface(interface)
    jobqueue = cluster_extra("dask_jobqueue")
    logs = Path(out).expanduser().absolute() / "logs"
    common_options(slurm, logs)  # refuses a time that cannot be read
    options = common_options(within_limits(replace(slurm, nodes=None)), logs / "worker-%j.log")
    ask_the_site()
    sbatch(["--test-only", *options], _job_script(jobqueue, "", "", cores, []))

    @contextmanager
    def connect(batches: int) -> Iterator[Client]:
        wanted = min(jobs, -(-batches // cores))
        open_files.make_room(2 * wanted, "workers and their nannies")
        logs.mkdir(exist_ok=True)

        def submit(name: str) -> str:
            return sbatch(options, _job_script(jobqueue, scheduler.address, name, cores, words))

        def watch() -> None:
            keeper.look({worker.name for worker in list(scheduler.workers.values())})

        keeper = Keeper(wanted, submit, logs)
        with ExitStack() as stack:
            private = stack.enter_context(tempfile.TemporaryDirectory(prefix=".tls-", dir=logs))
            security = _credentials(Path(private))
            words = _worker_options(security, interface)
            network = {"interface": interface} if interface else {"host": ""}
            client = stack.enter_context(scheduler_here(security, watch, **network))
            scheduler = client.cluster.scheduler
            stack.callback(keeper.cancel_all)
            print(f"waiting for {wanted} SLURM job(s); logs in {logs}", file=sys.stderr, flush=True)
            while not scheduler.workers:
                signals.check()
                watch()
                time.sleep(0.1)
            yield client

    return connect


def _credentials(folder: Path) -> Security:
    """A new key and certificate, in files that only the user can read."""
    made, files = Security.temporary(), {}
    for part in ("key", "cert"):
        files[part] = str(folder / f"{part}.pem")
        with open(os.open(files[part], os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(getattr(made, f"tls_worker_{part}"))
    roles = ("client", "scheduler", "worker")
    each = {f"tls_{role}_{part}": files[part] for role in roles for part in files}
    return Security(require_encryption=True, tls_ca_file=files["cert"], **each)


def _worker_options(security: Any, interface: str | None) -> list[str]:
    return [
        f"--tls-ca-file={security.tls_ca_file}",
        f"--tls-cert={security.tls_worker_cert}",
        f"--tls-key={security.tls_worker_key}",
        "--protocol=tls",
        "--no-dashboard",
        f"--dashboard-address={NO_DASHBOARD}",
        *([f"--interface={interface}"] if interface else []),
    ]


def _job_script(jobqueue: Any, address: str, name: str, cores: int, words: list[str]) -> str:
    """By dask-jobqueue, so that the user's jobqueue.yaml applies. It quotes nothing itself."""

    class Job(jobqueue.slurm.SLURMJob):
        worker_process_memory = '"$(job_memory)"'  # what SLURM gave, whoever asked for it

    return Job(
        address,
        name,
        job_name="chlamysweep-worker",
        cores=cores,
        processes=1,
        memory=f"{GIGABYTES_FOR_A_JOB}GiB",
        job_directives_skip=["--mem"] if any(map(os.environ.get, _USERS_MEMORY)) else None,
        shebang="#!/bin/bash",
        python='"$python" -P',
        worker_command="chlamysweep distributed.cli.dask_worker",
        job_script_prologue=[
            *(f"export {name}={shlex.quote(value)}" for name, value in _WORKER_SETTINGS.items()),
            f"source {shlex.quote(str(JOBS / 'common.sh'))}",
        ],
        worker_extra_args=[shlex.quote(word) for word in words],
    ).job_script()
