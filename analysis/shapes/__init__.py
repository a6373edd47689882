"""From tracked midlines to a beat, its phase and the coupling functions. Internal."""
