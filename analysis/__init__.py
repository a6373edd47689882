"""What reads results and experiments: maps, the reduced theory, reports and tracking."""

from sweep.console.lazy import lazy_exports

_HOMES = {
    "ReducedModel": "analysis.theory.reduced",
    "count_statuses": "analysis.maps.reductions",
    "locking_range": "analysis.maps.reductions",
    "plot_map": "analysis.maps.heatmap",
    "stiffness_for": "analysis.maps.stiffness",
    "strongest_sync": "analysis.maps.reductions",
    "write_paper_figures": "analysis.panels.writing",
    "write_report": "analysis.reporting.writing",
}
__all__ = sorted(_HOMES)
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
