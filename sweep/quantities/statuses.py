"""What became of a point, in words. The names are stored, so they never change."""

from typing import NamedTuple

from kernels.motion import status as code


class Status(NamedTuple):
    name: str
    meaning: str
    remedy: str
    is_result: bool = True  # otherwise the point's values are NaN, and say nothing of the cell


STATUSES = {
    code.PENDING: Status("pending", "not computed yet", "run the same command again", False),
    code.IN_PHASE: Status("in_phase", "locked: δ* is stable", "floquet is the rate of locking"),
    code.UNSTABLE: Status(
        "unstable", "δ* exists but is unstable", "delta_limit shows where the run went"
    ),
    code.UNLOCKED: Status(
        "unlocked",
        "no δ*: the phase difference slips",
        "slip_rate has the drift, and a smaller mismatch may lock",
    ),
    code.LEFT_TABLE: Status(
        "left_table",
        "ψ or an amplitude left the friction table",
        "widen [table] psi or amplitude, or raise kbar",
        False,
    ),
    code.FAILED: Status(
        "failed",
        "the integration failed",
        "look at one with sweep.simulate, or change [landscape] tolerance",
        False,
    ),
    code.OTHER_LOCK: Status(
        "other_lock", "no δ*, but this run locks elsewhere", "delta_limit shows where"
    ),
}
