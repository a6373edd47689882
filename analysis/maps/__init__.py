"""Any result as the eye takes it: slices, reductions, and maps and curves with their statuses."""
