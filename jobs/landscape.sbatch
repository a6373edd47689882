#!/bin/bash
# The landscape: local dask workers on one node, dask-mpi on several.
#
#     sbatch [sbatch options] jobs/landscape.sbatch [STUDY] [--out DIR] [--overwrite]
#
# Modules and environment go in site.sh, beside this file.
#SBATCH --job-name=chlamysweep-landscape
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so ask where the original is.
script=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
source "${CHLAMYSWEEP_JOBS:-$(dirname "${script%%.sbatch*}")}/common.sh" || exit 2

run_on_workers landscape "$@"
