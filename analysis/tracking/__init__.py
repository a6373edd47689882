"""From a movie to the cell's pose and its flagellar midlines; internal to `analysis.track`.

The four steps of Geyer et al. (2013), "Image analysis", are `templates`, `rim`, `base`, and
`scans` with `line_model`. `appearance` learns from a few frames how this cell looks, `frame`
applies the steps to one frame, and `run` to a whole movie.

Points are complex numbers x + iy in µm, with y up. In the cell frame the flagella are at +y and
the left one at x < 0; the lab point is centre + exp(iα) × the cell-frame point.
"""
