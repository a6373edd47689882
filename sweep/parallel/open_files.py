"""The limit on open files, of which a dask scheduler needs a few for each worker."""

import resource
from contextlib import suppress

import psutil

from sweep.console.errors import InputError

FOR_A_WORKER = 4
# Beyond those that are open already: the scheduler's own, the client's, and a store's.
SPARE = 24


def workers_that_fit(wanted: int) -> int:
    """Raise the soft limit, if they need that, as far as the hard one allows."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return wanted
    taken = psutil.Process().num_fds() + SPARE
    ample = 2 * (taken + wanted * FOR_A_WORKER)  # dask lets itself use only half
    if soft < ample:
        with suppress(ValueError, OSError):
            more = ample if hard == resource.RLIM_INFINITY else min(ample, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (more, hard))
            soft = more
    return max(0, min(wanted, (soft - taken) // FOR_A_WORKER))


def too_many(wanted: int, fit: int, what: str) -> str:
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return (
        f"the hard limit of {limit:,} open files (ulimit -Hn) fits {fit:,} {what}, not {wanted:,}"
    )


def make_room(wanted: int, what: str = "workers") -> None:
    if (fit := workers_that_fit(wanted)) < wanted:
        mend = "ask for fewer, or have the limit raised" if fit else "have the limit raised"
        raise InputError(f"{too_many(wanted, fit, what)}; {mend}")
