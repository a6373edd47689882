"""Long runs with noise and an oscillating flow: a Stratonovich integrator, and its statistics."""
