"""Motion from a friction table: its lookup, the equations, the integrator, and locking."""
