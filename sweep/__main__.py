"""Lists the engine's commands."""

from sweep.console.cli import list_commands

COMMANDS = {
    "init": "print the built-in study, commented",
    "precompute": "compute the friction table, alone or under mpirun or srun",
    "landscape": "sweep the synchronization strength over the study's grid",
    "ensemble": "sweep long runs with noise or an oscillating flow",
    "status": "show what is done, left, damaged or failed",
    "submit": "submit a study's stages and its report to SLURM",
    "export": "write the stores as one HDF5 file",
}

if __name__ == "__main__":
    list_commands("sweep", COMMANDS)
