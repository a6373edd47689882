"""Time series of angles: the clock of a recording, and Fourier series in a phase."""
