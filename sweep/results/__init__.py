"""Results as users meet them: Datasets, the state of a folder, and HDF5."""
