"""Learns how the cell looks, and follows all of it from frame to frame."""
