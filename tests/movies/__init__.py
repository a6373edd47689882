"""Rendered movies with a known truth, for the tracker's tests and benchmark.

Nothing here imports the tracker, and the tracker imports nothing from here.
"""
