# What the job scripts share. Site settings go in site.sh, not here.

# `sbatch` from inside an allocation passes on what SLURM said of the outer job and step. Drop what
# is not true of this job, before site.sh adds the user's own settings.
forget_the_outer_job() {
    local job
    if [[ $SLURM_STEP_ID ]]; then
        unset "${!SLURM_STEP@}" "${!SLURM_SRUN_@}" "${!SLURM_CPU_BIND@}" "${!SLURM_PTY_@}" \
            "${!OMPI_COMM_WORLD_@}" "${!PMIX_SERVER_@}" SLURM_DISTRIBUTION SLURM_LAUNCH_NODE_IPADDR \
            PMI_FD PMI_JOBID PMI_RANK PMI_SIZE PMIX_NAMESPACE PMIX_RANK SRUN_CPUS_PER_TASK
    fi
    job=$(scontrol --oneliner show job "$SLURM_JOB_ID") || return 0
    [[ $job == *" MinMemoryCPU="* ]] && unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU
    [[ $job == *" MinMemoryNode="* ]] && unset SLURM_MEM_PER_CPU
    [[ $job == *" CPUs/Task=1 "* ]] && unset SLURM_CPUS_PER_TASK SLURM_TRES_PER_TASK SRUN_CPUS_PER_TASK
    [[ $job == *" NtasksPerN:B:S:C=0:"* ]] && unset SLURM_NTASKS_PER_NODE
    [[ $job == *" TresPer"*gpu* ]] || unset "${!SLURM_GPUS@}" SLURM_MEM_PER_GPU SLURM_CPUS_PER_GPU
}
[[ $SLURM_JOB_ID ]] && forget_the_outer_job

jobs_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source "${CHLAMYSWEEP_SITE:-$jobs_folder/site.sh}" || exit 2
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# -P keeps the working folder off Python's path, so that a sweep.py of the user's cannot hide ours.
# A clone that was never installed is found through this folder instead.
[[ -f $jobs_folder/../setup.cfg ]] && export PYTHONPATH=${PYTHONPATH:+$PYTHONPATH:}${jobs_folder%/*}
python=${CHLAMYSWEEP_PYTHON:-python3}
chlamysweep=("$python" -P -m chlamysweep)

# Run a command and exit with its status. On USR1, which SLURM sends shortly before the wall
# time, stop the command and put the job back in the queue.
run_stage() {
    local command=() word child= out_of_time= status
    local restarts=${SLURM_RESTART_COUNT:-0}
    for word in "$@"; do
        # A requeued job must keep what its earlier runs finished.
        [[ $word == --overwrite && $restarts -gt 0 ]] || command+=("$word")
    done

    trap 'out_of_time=yes; kill -USR1 $child 2>/dev/null' USR1
    trap 'kill -TERM $child 2>/dev/null' TERM
    "${command[@]}" &  # in the foreground it would hold up the traps
    child=$!
    # A trapped signal ends `wait` early; the last one then gives the command's own status.
    while kill -0 $child 2>/dev/null; do wait $child; done
    wait $child
    status=$?

    # Statuses 2 and 3 are bad input and failed cells, which more time would not mend.
    if [[ $out_of_time && $status != [023] ]]; then
        if ((restarts < ${CHLAMYSWEEP_REQUEUES:-20})); then
            echo "near the wall time: requeueing job $SLURM_JOB_ID" >&2
            scontrol requeue "$SLURM_JOB_ID"
        else
            echo "not requeued after $restarts restarts: submit it again with more time" >&2
        fi
    fi
    exit $status
}

# Run one of our commands with an MPI rank for each task.
run_on_ranks() {
    local step
    export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-$("${chlamysweep[@]}" sweep.slurm.site srun-type)}
    # MPICH names its shared memory after the job and step, and fails to start if a killed run
    # left that name behind. Empty steps give each restart a step number of its own.
    for ((step = 0; step < ${SLURM_RESTART_COUNT:-0}; step++)); do
        srun --nodes=1 --ntasks=1 true
    done
    run_stage srun --export=ALL --kill-on-bad-exit=1 "${chlamysweep[@]}" "$@"
}

# Run a sweeping stage: with local dask workers on one node, with dask-mpi on several.
run_on_workers() {
    if ((SLURM_JOB_NUM_NODES > 1 && SLURM_NTASKS > 2)); then
        if "$python" -P -c "import dask_mpi" 2>/dev/null; then
            run_on_ranks "$@" ${CHLAMYSWEEP_INTERFACE:+"--interface=$CHLAMYSWEEP_INTERFACE"}
        fi
        echo "warning: without dask-mpi (the extra \`cluster\`) only the first node works" >&2
    fi
    run_stage "${chlamysweep[@]}" "$@"
}

# The memory of this job on this node, as dask's --memory-limit takes it; 0 is no limit.
job_memory() {
    echo "${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_ON_NODE))}MiB"
}
