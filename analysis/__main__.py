"""Lists the analysis commands."""

from sweep.console.cli import list_commands

COMMANDS = {
    "report": "draw the maps of a landscape",
    "paper": "draw the paper's theory figures for a cell",
    "track": "track a movie: pose.csv and tracks.csv",
    "beat": "turn tracked midlines into beat.csv and phases.csv",
    "couplings": "fit the coupling functions to a time series",
    "adler": "fit Adler's equation to two phases: λ, the noise and the slips",
}

if __name__ == "__main__":
    list_commands("analysis", COMMANDS)
