"""Numerics on plain arrays. Internal: nothing here is a stable interface."""
