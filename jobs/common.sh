# What the job scripts share. Site settings go in site.sh, not here.

source "${CHLAMYSWEEP_SITE:-$(dirname "${BASH_SOURCE[0]}")/site.sh}" || exit 2
python=${CHLAMYSWEEP_PYTHON:-python3}
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1

# Run a command and exit with its status. On USR1, which SLURM sends shortly before the wall
# time, stop the command and put the job back in the queue.
run_stage() {
    local command=() word step child= out_of_time= status
    local restarts=${SLURM_RESTART_COUNT:-0}
    for word in "$@"; do
        # A requeued job must keep what its earlier runs finished.
        [[ $word == --overwrite && $restarts -gt 0 ]] || command+=("$word")
    done

    # MPICH names its shared memory after the job and step, and fails to start if a killed run
    # left that name behind. Empty steps give each restart a step number of its own.
    if [[ $1 == srun ]]; then
        for ((step = 0; step < restarts; step++)); do srun --nodes=1 --ntasks=1 true; done
    fi

    trap 'out_of_time=yes; kill -USR1 $child 2>/dev/null' USR1
    trap 'kill -TERM $child 2>/dev/null' TERM
    "${command[@]}" &  # in the foreground it would hold up the traps
    child=$!
    # A trapped signal ends `wait` early; the last one then gives the command's own status.
    while kill -0 $child 2>/dev/null; do wait $child; done
    wait $child
    status=$?

    if [[ $out_of_time && $status -ne 0 && $status -ne 2 ]]; then
        if ((restarts < ${CHLAMYSWEEP_REQUEUES:-20})); then
            echo "near the wall time: requeueing job $SLURM_JOB_ID" >&2
            scontrol requeue "$SLURM_JOB_ID"
        else
            echo "not requeued after $restarts restarts: submit it again with more time" >&2
        fi
    fi
    exit $status
}
