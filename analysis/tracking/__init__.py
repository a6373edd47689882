"""From a movie to the cell's pose and midlines, in the four steps of Geyer et al. (2013).
Points are x + iy in µm, y up; a lab point is centre + exp(iα) × the point in the cell frame."""
