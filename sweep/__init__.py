"""The engine: studies, friction tables and synchronization landscapes."""

from sweep.lazy import lazy_exports

__version__ = "0.1.0"

_HOMES = {
    "InputError": "sweep.errors",
    "Study": "sweep.study",
    "StudyWarning": "sweep.errors",
    "cluster_friction": "sweep.clusters",
    "compute_friction": "sweep.precompute",
    "compute_landscape": "sweep.landscape",
    "load_study": "sweep.study",
    "open_friction": "sweep.results",
    "open_landscape": "sweep.results",
    "simulate": "sweep.trajectory",
}
__all__ = sorted(_HOMES)
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
