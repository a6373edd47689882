"""What a job inherits: the user's environment, without what an outer job or step put there.

sbatch passes everything on, and overwrites only the variables that the new job has a value for.
The rest would tell its srun, and its MPI, of the outer job's memory, tasks and ranks.
"""

import os
import re
import sys
from pathlib import Path

JOBS = Path(__file__).resolve().parents[2] / "jobs"

_OF_A_JOB = re.compile(
    r"SLURMD?_|SRUN_|PMI_|PMIX_|MPI_LOCAL|HYDI_|MPIR_CVAR_CH3_INTERFACE_HOSTNAME"
    r"|OMPI_(?!MCA_|ALLOW_|CC$|CXX$|FC$)|OMPI_MCA_(ess|orte_|pmix$|initial_wdir)"
    r"|(CUDA|ROCR)_VISIBLE_DEVICES|GPU_DEVICE_ORDINAL"
)
# Settings with such names that SLURM and MPI read, and do not make.
_OF_THE_USER = re.compile(
    r"SLURM_(CONF|CONF_SERVER|CLUSTERS|JWT|MPI_TYPE|HINT|EXACT|OVERLAP|NETWORK"
    r"|ACCOUNT|PARTITION|QOS|RESERVATION|CONSTRAINT|WCKEY|TIMELIMIT|TIME_FORMAT|BITSTR_LEN"
    r"|DEBUG_FLAGS|EXIT_ERROR|EXIT_IMMEDIATE|KILL_BAD_EXIT|WAIT|UNBUFFEREDIO|DISABLE_STATUS"
    r"|PMIX_(?!ABORT|MAPPING|SRUN)\w+)|PMIX_MCA_\w+|PMI_(TIME|FANOUT\w*)"
)


def job_settings() -> dict[str, str]:
    """What the job scripts need to find themselves and this Python."""
    return {"CHLAMYSWEEP_JOBS": str(JOBS), "CHLAMYSWEEP_PYTHON": sys.executable}


def of_the_outer_job() -> list[str]:
    """The names of the variables that must not be passed on; none outside an allocation."""
    if not (job := os.environ.get("SLURM_JOB_ID") or os.environ.get("SLURM_JOBID")):
        return []
    names = [n for n in os.environ if _OF_A_JOB.match(n) and not _OF_THE_USER.fullmatch(n)]
    if "SLURM_CPU_BIND_TYPE" not in names:  # srun sets the two together
        names = [name for name in names if name != "SLURM_CPU_BIND"]
    # Many sites give each job a scratch folder on its own node, which goes when the job ends.
    own_folder = re.compile(rf"(?<!\d){re.escape(job)}(?!\d)")
    names += [n for n in ("TMPDIR", "TMP", "TEMP") if own_folder.search(os.environ.get(n, ""))]
    return sorted(names)


def job_environment() -> dict[str, str]:
    outer = of_the_outer_job()
    return {name: value for name, value in os.environ.items() if name not in outer} | job_settings()
