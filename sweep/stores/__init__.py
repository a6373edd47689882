"""The zarr stores on disk: their kinds, checksums, locks, repair and growth."""
