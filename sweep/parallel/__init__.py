"""MPI teams and dask clusters. Nothing here knows of flagella."""
