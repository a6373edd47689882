"""Finding a beat: from midlines to shape modes, a limit cycle, a phase and a study."""
