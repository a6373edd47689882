"""A cell's geometry, friction, dynamics and trajectories. No files, no MPI, no dask."""
