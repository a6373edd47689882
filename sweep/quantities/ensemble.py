"""The variables and statuses of an ensemble. Names and codes are stored, so they never change."""

from dataclasses import replace

from sweep.quantities.quantity import Quantity
from sweep.quantities.statuses import Status

PENDING, DONE, LEFT_TABLE, FAILED = range(4)
ENSEMBLE_STATUSES = {
    PENDING: Status("pending", "not computed yet", "run the same command again", False),
    DONE: Status("done", "every run reached its end", "NAME_se is each variable's error"),
    LEFT_TABLE: Status(
        "left_table",
        "ψ or an amplitude left the friction table in some run",
        "widen [table] psi or amplitude",
        False,
    ),
    FAILED: Status(
        "failed",
        "no step was small enough, or a run broke down",
        "raise quality or [table] phases, or lower basal_spring or the flow",
        False,
    ),
}

MEANS = {
    "frequency_l": Quantity("frequency of the left flagellum, in units of 1/T", scale="positive"),
    "frequency_r": Quantity("frequency of the right flagellum, in units of 1/T", scale="positive"),
    "coherence": Quantity("coherence", symbol="|⟨exp(iδ)⟩|", scale="positive"),
    "delta_mean": Quantity("mean phase difference", "rad"),
    "slips_forward": Quantity("forward slips in a period", scale="positive"),
    "slips_backward": Quantity("backward slips in a period", scale="positive"),
    "entrainment": Quantity("entrainment by the flow", scale="positive"),
}
ENSEMBLE_VARIABLES = {
    **MEANS,
    **{
        f"{name}_se": replace(
            mean, long_name=f"standard error of {name}", symbol="", scale="positive"
        )
        for name, mean in MEANS.items()
    },
    "status": Quantity(
        "outcome of the runs", flags=tuple(status.name for status in ENSEMBLE_STATUSES.values())
    ),
}
