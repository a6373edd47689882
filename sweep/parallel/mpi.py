"""Which MPI library mpi4py finds, and which launchers it speaks to. Nothing here starts MPI."""

import ctypes
import subprocess
from contextlib import suppress
from typing import NamedTuple

NO_LIBRARY = "mpi4py finds no MPI library; load your site's MPI module, or pip install mpich"


class Library(NamedTuple):
    """A launcher tells the ranks of each other by a protocol: PMIx, or one of the older PMI."""

    name: str
    version: str
    description: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}"

    @property
    def is_open_mpi(self) -> bool:
        return self.name == "Open MPI"

    def lacks(self, protocol: str) -> bool:
        """Whether it is known not to speak "pmix", "pmi2" or "none"; builds differ widely."""
        if self.is_open_mpi:
            return protocol != "pmix" and _open_mpi_lacks_pmi(self.version)
        if not self.description.startswith("MPICH Version"):  # a vendor's, with ways of its own
            return False
        build = self.description.lower()
        if protocol == "pmix":
            return "pmix" not in build and not _links_pmix()
        return protocol == "none" and "slurm" not in build and "--with-pmi" not in build


def find_library() -> Library | None:
    """After this, importing `mpi4py.MPI` does not start MPI: `MPI.Init_thread` does."""
    import mpi4py

    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    name, version = MPI.get_vendor()
    return Library(name, ".".join(map(str, version)), MPI.Get_library_version())


def _links_pmix() -> bool:
    from mpi4py import MPI

    return hasattr(ctypes.CDLL(MPI.__file__), "PMIx_Init")


def _open_mpi_lacks_pmi(version: str) -> bool:
    """Version 5 dropped it, and before that it was a choice of the build."""
    if int(version.split(".")[0]) >= 5:
        return True
    with suppress(OSError):
        info = subprocess.run(["ompi_info", "--parsable"], capture_output=True, text=True).stdout
        speaks = any(f"mca:pmix:{component}:" in info for component in ("s1", "s2", "cray"))
        return f"ompi:version:full:{version}" in info and not speaks
    return False
