"""Questions put to a landscape, and the report that shows the answers."""
