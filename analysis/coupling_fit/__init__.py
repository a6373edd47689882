"""Fitting the reduced model's couplings to a series of both phases and the cell's angle."""
