"""The zarr stores on disk: their layout, checksums, locks and repair. Internal."""
