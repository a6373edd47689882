"""The variables of a landscape. The names are stored, so they never change."""

from sweep.quantities.quantity import Quantity
from sweep.quantities.statuses import STATUSES

LANDSCAPE_VARIABLES = {
    "sync_strength": Quantity("synchronization strength", symbol="λ"),
    "floquet": Quantity("late-time rate", symbol="floquet"),
    "beats_to_sync": Quantity("beats to synchronize", scale="positive"),
    "delta_locked": Quantity("locked phase difference", "rad", "δ*"),
    "slip_rate": Quantity("slip rate, in turns per beat"),
    "delta_final": Quantity("final phase difference", "rad"),
    "alpha_amplitude": Quantity("yaw amplitude", "rad", scale="positive"),
    "psi_amplitude": Quantity("pivot amplitude", "rad", scale="positive"),
    "delta_limit": Quantity("phase difference at which the run locks", "rad"),
    "delta_mean": Quantity("mean phase difference in the locked beat", "rad"),
    "frequency": Quantity("frequency of the locked beat, in units of 1/T", scale="positive"),
    "mismatch_limit": Quantity("greatest mismatch that stays locked", scale="positive"),
    "status": Quantity("outcome of the run", flags=tuple(s.name for s in STATUSES.values())),
}
# With [landscape] errors = true: one standard error of each rate, from the table it was made with.
ERROR_BARS = {
    f"{name}_error": Quantity(
        f"numerical error of the {LANDSCAPE_VARIABLES[name].long_name}", scale="positive"
    )
    for name in ("sync_strength", "floquet")
}
