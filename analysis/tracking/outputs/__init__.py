"""The tables, the overlay and the summary that a run leaves."""
