"""Processes, ranks and signals: what the two stages need to run on many cores. Internal."""
