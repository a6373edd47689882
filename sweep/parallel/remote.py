"""dask clusters beyond this machine: one that is running, or one made of MPI ranks."""

import logging
import os
import pkgutil
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from types import ModuleType
from typing import TYPE_CHECKING, Any

import psutil

from sweep import __version__
from sweep.console.errors import InputError
from sweep.parallel import open_files, signals
from sweep.parallel.team import LostContact, Team

if TYPE_CHECKING:
    from distributed import Client

# Starts or joins a cluster, given the number of batches to run.
Connect = Callable[[int], AbstractContextManager["Client"]]

CONNECT_SECONDS = 10
# dask-mpi makes rank 0 the scheduler, this rank the client, and the rest workers.
CLIENT_RANK = 1
# Once its part of the cluster has closed, a rank waits this long for the others.
PARTING_SECONDS = 60


@contextmanager
def scheduler_client(address: str) -> Iterator["Client"]:
    """A client of the running cluster at this address, or in this scheduler file.

    For TLS it takes its credentials from dask's own configuration.
    """
    from distributed import Client

    where: dict[str, Any] = {"scheduler_file" if os.path.isfile(address) else "address": address}
    if "address" in where and ":" not in address:
        raise InputError(
            f"--scheduler {address}: there is no such file, and it is not an address such as"
            " tcp://HOST:8786"
        )
    try:
        client = Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, KeyError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}); check that the scheduler is"
            " running, and for TLS that dask's configuration names your credentials"
        ) from None
    try:
        _check_installation(client, address)
        yield client
    finally:
        client.close()


def _check_installation(client: "Client", address: str) -> None:
    question = pkgutil.resolve_name, "sweep:__version__"
    try:
        versions = {client.run_on_scheduler(*question), *client.run(*question).values()}
    except (ImportError, AttributeError):
        versions = set()
    if versions != {__version__}:
        raise InputError(
            f"--scheduler {address}: the scheduler and its workers need chlamysweep {__version__};"
            " start them from this environment"
        )


def check_interface(name: str | None) -> None:
    known = [
        interface
        for interface, addresses in psutil.net_if_addrs().items()
        if any(address.family == socket.AF_INET for address in addresses)
    ]
    if name is not None and name not in known:
        raise InputError(f"--interface {name}: {socket.gethostname()} has {', '.join(known)}")


def cluster_extra(module: str) -> ModuleType:
    try:
        return pkgutil.resolve_name(module)
    except ImportError:
        name = module.replace("_", "-")
        raise InputError(
            f"this needs {name}, from the extra `cluster`: pip install {name}"
        ) from None


def run_on_ranks(team: Team, interface: str | None, fill: Callable[[Connect], None]) -> None:
    """Collective. One rank calls `fill`; the rest become its cluster if it asks for one."""
    if team.size < 3:
        raise InputError(
            "2 ranks are too few: one is dask's scheduler, one its client, and the rest work; start"
            " 3 or more, or run it without a launcher, with --workers 2"
        )
    check_interface(interface)
    dask_mpi = cluster_extra("dask_mpi")
    team.from_leader(lambda: open_files.make_room(team.size - 2))  # it is the scheduler
    if len(set(team.from_each(socket.gethostname()))) == 1:
        interface = interface or next(name for name in psutil.net_if_addrs() if name[:2] == "lo")
    if team.rank != CLIENT_RANK:
        if settings := team.from_each(None)[CLIENT_RANK]:
            with signals.held():  # the client is told too, and shuts the cluster down
                _start_rank(dask_mpi, settings, interface)
            team.meet(PARTING_SECONDS)
        return
    asked = False

    @contextmanager
    def connect(batches: int) -> Iterator["Client"]:
        nonlocal asked
        import dask

        from sweep.parallel.private import WatchedClient

        settings = _private_cluster_settings()
        team.from_each(settings)
        asked = True
        with signals.held():
            _start_rank(dask_mpi, settings, interface)
            address = dask.config.get("scheduler-address")
            client = WatchedClient(address, _RollCall(lambda: len(client.nthreads())))
        try:
            yield client
        finally:
            with signals.held(), suppress(OSError):
                client.shutdown()
        team.meet(PARTING_SECONDS)

    fill(connect)
    if not asked:
        team.from_each(None)


class _RollCall:
    """Raises once a worker is lost. dask could go on without its rank, but MPI could not end."""

    def __init__(self, count: Callable[[], int]) -> None:
        self._count, self._most, self._asked_at = count, 0, time.monotonic()

    def __call__(self) -> None:
        if time.monotonic() - self._asked_at > 2:
            present, self._asked_at = self._count(), time.monotonic()
            self._most = max(self._most, present)
            if present < self._most:
                raise LostContact(
                    f"lost contact with {self._most - present} of the {self._most} workers;"
                    f" {signals.RESUME}"
                )


def _private_cluster_settings() -> dict[str, Any]:
    """dask settings with a new key, which travels to the other ranks by MPI alone."""
    from distributed import Security

    from sweep.parallel.private import LEAN_DASK

    security = Security.temporary()
    settings: dict[str, Any] = {
        "distributed.comm.require-encryption": True,
        "distributed.comm.tls.ca-file": security.tls_ca_file,
    }
    for role in ("client", "scheduler", "worker"):
        for part in ("key", "cert"):
            settings[f"distributed.comm.tls.{role}.{part}"] = getattr(
                security, f"tls_{role}_{part}"
            )
    return LEAN_DASK | settings


def _start_rank(dask_mpi: ModuleType, settings: dict[str, Any], interface: str | None) -> None:
    """Returns at once on the client's rank, and on the others when the cluster is shut down."""
    import dask

    from sweep.parallel.private import NO_DASHBOARD

    dask.config.set(settings)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask_mpi.initialize(
        interface=interface,
        protocol="tls",
        memory_limit=0,
        dashboard=False,
        dashboard_address=NO_DASHBOARD,
        worker_options={"dashboard": False, "dashboard_address": NO_DASHBOARD},
        exit=False,
    )
