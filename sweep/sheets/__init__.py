"""The tables that people bring, read as they really save them, and CSV that is safe to open."""
