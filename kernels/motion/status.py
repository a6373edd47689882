"""What became of a landscape point. The codes are stored, so they never change."""

STATUSES = ("pending", "in_phase", "unstable", "unlocked", "left_table", "failed")
PENDING, IN_PHASE, UNSTABLE, UNLOCKED, LEFT_TABLE, FAILED = range(len(STATUSES))
