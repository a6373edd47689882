"""Talking to SLURM: batch jobs, and dask workers that run as jobs. Internal."""
