"""Steps 3 and 4: the bases and midlines around a known outline."""
