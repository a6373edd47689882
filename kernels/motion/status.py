"""What became of a point. The codes are stored, so they never change."""

PENDING, IN_PHASE, UNSTABLE, UNLOCKED, LEFT_TABLE, FAILED, OTHER_LOCK = range(7)
OK = -1  # the outcome of a run that went well; never stored
