"""Stokes friction of spheres: multipoles, the body and the flagella."""
