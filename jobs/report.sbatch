#!/bin/bash
# The maps of a landscape.
#
#     sbatch [sbatch options] jobs/report.sbatch [DIR]
#
# Modules and environment go in site.sh, beside this file.
#SBATCH --job-name=chlamysweep-report
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=4G
#SBATCH --time=00:30:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

# SLURM runs a copy of this file, so ask where the original is.
script=$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%o)
source "${CHLAMYSWEEP_JOBS:-$(dirname "${script%%.sbatch*}")}/common.sh" || exit 2

run_stage "${chlamysweep[@]}" report "$@"
