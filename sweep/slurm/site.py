"""What the jobs will find once they have read site.sh, found out before they wait in the queue."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from typing import NamedTuple

from sweep import __version__
from sweep.console.errors import InputError
from sweep.parallel.mpi import NO_LIBRARY, find_library
from sweep.slurm.environment import JOBS, job_environment

_MARK = "chlamysweep site: "
_PROTOCOLS = ("pmi2", "pmix", "none")


class Site(NamedTuple):
    python: str
    version: str
    dask_mpi: bool
    library: str | None  # MPI's
    mpi_type: str | None  # the user's choice of how srun starts ranks
    protocols: list[str]  # that the library may speak, best first

    def srun_type(self, offered: list[str]) -> str:
        """The user's choice, or else the best of the library's that srun has."""
        return self.mpi_type or next(
            (p for p in self.protocols if p in offered and p != "none"), self.protocols[0]
        )

    def check_mpi(self, offered: list[str]) -> None:
        """Refuse if ranks that srun starts could not reach each other."""
        if self.library is None:
            raise InputError(f"the jobs run on several tasks, but {NO_LIBRARY}, or give --tasks 1")
        chosen = self.srun_type(offered)
        protocol = "pmix" if chosen.startswith("pmix") else chosen
        if protocol in _PROTOCOLS and protocol not in self.protocols:
            raise InputError(
                f"SLURM_MPI_TYPE is {chosen}, which mpi4py's library ({self.library}) does not"
                f" speak; unset it, or set it to {self.protocols[0]}, in site.sh"
            )
        if offered and chosen not in offered:
            raise InputError(
                f"the jobs would start {self.library} with srun --mpi={chosen}, but this SLURM has"
                f" only {', '.join(offered)}; set SLURM_MPI_TYPE in site.sh, or load another MPI"
            )


def ask_the_site() -> Site:
    """Through the same script, and with the same Python, as a job."""
    script = 'source "$1" && "${chlamysweep[@]}" sweep.slurm.site'
    done = subprocess.run(
        ["bash", "-c", script, "bash", JOBS / "common.sh"],
        env=job_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if _MARK not in done.stdout:
        file = os.environ.get("CHLAMYSWEEP_SITE") or JOBS / "site.sh"
        reason = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise InputError(
            f"the jobs could not start chlamysweep after reading {file} ({reason}); mend that file,"
            " or CHLAMYSWEEP_PYTHON"
        )
    site = Site(**json.loads(done.stdout.rpartition(_MARK)[2].splitlines()[0]))
    if site.version != __version__:
        raise InputError(
            f"the jobs' Python, {site.python}, has chlamysweep {site.version}, and this one"
            f" {__version__}; submit from that environment, or mend CHLAMYSWEEP_PYTHON"
        )
    return site


def srun_types() -> list[str]:
    """What `srun --mpi=list` offers; nothing if it does not say."""
    try:
        done = subprocess.run(["srun", "--mpi=list"], capture_output=True, text=True)
    except OSError:
        return []
    names = re.findall(r"\b(?:none|pmi2|pmix\w*|cray_shasta)\b", done.stdout + done.stderr)
    return [] if done.returncode else sorted(set(names))


def _here() -> Site:
    library = find_library()
    best_first = sorted(
        _PROTOCOLS, key=lambda p: not (p == "pmix" and library and library.is_open_mpi)
    )
    return Site(
        sys.executable,
        __version__,
        find_spec("dask_mpi") is not None,
        library and str(library),
        os.environ.get("SLURM_MPI_TYPE") or None,
        [protocol for protocol in best_first if not (library and library.lacks(protocol))],
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["srun-type"]:
        print(_here().srun_type(srun_types()))
    else:
        print(_MARK + json.dumps(_here()._asdict()))
