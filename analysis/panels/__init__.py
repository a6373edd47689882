"""The theory panels of Geyer et al. (2013) and its claims, for any cell."""
