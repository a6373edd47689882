"""Adler's equation for a noisy phase difference: its statistics, and its fit to measured phases."""
