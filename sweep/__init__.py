"""The engine: studies, friction tables and synchronization landscapes."""

from sweep.console.lazy import lazy_exports

__version__ = "0.1.0"

_HOMES = {
    "InputError": "sweep.console.errors",
    "Study": "sweep.studies.study",
    "StudyWarning": "sweep.console.errors",
    "cluster_friction": "sweep.physics.clusters",
    "compute_ensemble": "sweep.ensemble",
    "compute_friction": "sweep.precompute",
    "compute_landscape": "sweep.landscape",
    "load_study": "sweep.studies.study_file",
    "open_ensemble": "sweep.results.opening",
    "open_friction": "sweep.results.opening",
    "open_landscape": "sweep.results.opening",
    "simulate": "sweep.physics.trajectory",
}
__all__ = sorted(_HOMES)
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
