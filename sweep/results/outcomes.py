"""The statuses of a landscape, counted, with what to do about each."""

import numpy as np

from kernels.motion.status import PENDING
from kernels.motion.status import STATUSES
from sweep.stores.store import Store

REMEDIES = {
    "pending": "not computed yet: run the landscape again",
    "in_phase": "the locked state is stable",
    "unstable": "the locked state repels; delta_final shows where the run went",
    "unlocked": "no locked state; slip_rate has the drift, and a smaller mismatch may lock",
    "left_table": "the base pivoted beyond the table: widen [table] psi, or raise kbar",
    "failed": "the integrator gave up: look at one with sweep.simulate, or change"
    " [landscape] tolerance",
}


def count_statuses(store: Store, done: np.ndarray | None = None) -> dict[str, int]:
    """The number of points with each status. Only the batches in `done` are read, if given."""
    counts = np.zeros(len(STATUSES), int)
    for index in store.layout.batches():
        if done is None or done[index]:
            statuses = store.read_chunk("status", index)
            counts += np.bincount(statuses.ravel(), minlength=len(STATUSES))
    counts[PENDING] += store.layout.points - counts.sum()
    return dict(zip(STATUSES, counts.tolist(), strict=True))


def describe_statuses(counts: dict[str, int]) -> str:
    width = len(f"{max(counts.values()):,}")
    return "\n".join(
        f"  {count:>{width},} {status:<10}  {REMEDIES[status] if count else ''}".rstrip()
        for status, count in counts.items()
        if count or status == "failed"
    )
