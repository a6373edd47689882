"""Reads a movie, and gives its frames as pictures in µm."""
