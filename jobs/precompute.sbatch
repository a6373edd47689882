#!/bin/bash
# The friction table, with one MPI rank for each task.
#
#     sbatch [sbatch options] jobs/precompute.sbatch [STUDY] [--out DIR] [--overwrite]
#
# Modules and environment go in site.sh, beside this file.
#SBATCH --job-name=chlamysweep-precompute
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so ask where the original is.
script=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
source "${CHLAMYSWEEP_JOBS:-$(dirname "${script%%.sbatch*}")}/common.sh" || exit 2

run_on_ranks precompute "$@"
