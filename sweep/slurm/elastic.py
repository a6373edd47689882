"""dask workers as SLURM jobs, through dask-jobqueue.

They join as the queue lets them start, are replaced when they reach their wall time, and are
cancelled when the landscape is done.
"""

import logging
import os
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Security
from tornado.ioloop import PeriodicCallback

from sweep.parallel import signals
from sweep.parallel.remote import Connect, check_interface, cluster_extra
from sweep.parallel.workers import LEAN_DASK, NO_DASHBOARD
from sweep.slurm.sbatch import (
    JOBS,
    any_queued,
    common_options,
    job_environment,
    require_slurm,
    sbatch,
)
from sweep.stores.kinds import Folder
from sweep.studies.sections import SlurmKeys

# A job is one worker with a thread for each core; the threads share one table.
GIGABYTES_FOR_A_JOB = 2
SECONDS_BETWEEN_LOOKS = 10


def elastic_workers(
    slurm: SlurmKeys, out: Folder, jobs: int, cores: int, interface: str | None
) -> Connect:
    """Check the request with SLURM now; what is returned starts the cluster."""
    require_slurm("leave out --jobs")
    check_interface(interface)
    jobqueue = cluster_extra("dask_jobqueue")
    logs = Path(out).expanduser().absolute() / "logs"
    options = common_options(slurm, logs / "worker-%j.log")
    size = [f"--cpus-per-task={cores}", f"--mem={GIGABYTES_FOR_A_JOB}G"]
    sbatch(["--test-only", *options, *size, "--wrap=true"])

    @contextmanager
    def connect(batches: int) -> Iterator[Client]:
        logs.mkdir(exist_ok=True)
        wanted = min(jobs, -(-batches // cores))
        with ExitStack() as stack:
            stack.enter_context(dask.config.set(LEAN_DASK))
            private = stack.enter_context(tempfile.TemporaryDirectory(prefix=".tls-", dir=logs))
            with signals.held():
                cluster = jobqueue.SLURMCluster(
                    job_cls=_job_class(jobqueue, options),
                    job_name="chlamysweep-worker",
                    cores=cores,
                    processes=1,
                    memory=f"{GIGABYTES_FOR_A_JOB}GiB",
                    interface=interface,
                    security=_credentials(Path(private)),
                    scheduler_options={"dashboard": False, "dashboard_address": NO_DASHBOARD},
                    silence_logs=logging.CRITICAL,
                )
                stack.callback(cluster.close)
                client = Client(cluster, set_as_default=False)
                stack.callback(client.close)
                cluster.scale(jobs=wanted)
            print(f"waiting for {wanted} SLURM job(s); logs in {logs}", file=sys.stderr, flush=True)
            _wait_for_a_worker(cluster, client, logs)
            # Scaling to the same size again submits a job for each one that has ended.
            refill = PeriodicCallback(
                lambda: cluster.scale(jobs=wanted), 1e3 * SECONDS_BETWEEN_LOOKS
            )
            cluster.loop.add_callback(refill.start)
            stack.callback(cluster.loop.add_callback, refill.stop)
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


def _job_class(jobqueue: Any, options: list[str]) -> type:
    """dask-jobqueue pastes paths into its script unquoted; this job quotes them."""
    environment = job_environment() | {"DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]"}
    prologue = [
        *(f"export {name}={shlex.quote(value)}" for name, value in environment.items()),
        f"source {shlex.quote(str(JOBS / 'common.sh'))}",
    ]

    class Job(jobqueue.slurm.SLURMJob):
        submit_command = shlex.join(["sbatch", "--parsable", *options])

        def __init__(self, *args: Any, security: Any, **settings: Any) -> None:
            words = [
                f"--tls-ca-file={security.tls_ca_file}",
                f"--tls-cert={security.tls_worker_cert}",
                f"--tls-key={security.tls_worker_key}",
                "--no-dashboard",
                f"--dashboard-address={NO_DASHBOARD}",
            ]
            super().__init__(
                *args,
                **settings,
                python='"$CHLAMYSWEEP_PYTHON"',
                job_script_prologue=prologue,
                worker_extra_args=[shlex.quote(word) for word in words],
            )

    return Job


def _wait_for_a_worker(cluster: Any, client: Client, logs: Path) -> None:
    looked_at = time.monotonic()
    while not client.nthreads():
        signals.check()
        time.sleep(0.2)
        if time.monotonic() - looked_at > SECONDS_BETWEEN_LOOKS:
            jobs = [job.job_id for job in list(cluster.workers.values()) if job.job_id]
            if jobs and not any_queued(jobs):
                raise OSError(
                    f"the worker jobs never reached this machine; see their logs in {logs},"
                    " and name a network that the nodes share with --interface"
                )
            looked_at = time.monotonic()
