"""Tracked midlines, and a reader for each kind of file that holds them."""
