"""Compiles plain Python, written for one run, into vector code for four. Knows no physics."""
