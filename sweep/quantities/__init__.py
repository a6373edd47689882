"""The coordinates, variables and statuses that results hold, each declared once."""
