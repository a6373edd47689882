"""What all commands share: messages, warnings and exit status."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from sweep.console.errors import InputError, StudyWarning

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
SOME_FAILED = 3  # of a study's many cells; the rest are done
# With this variable set, that counts as success, so that a chain of jobs goes on.
GO_ON = "CHLAMYSWEEP_GO_ON"
# Set by the console script.
through_script = False


def as_typed(command: str) -> str:
    """How to run a command, such as "sweep.init", in the way that this one was run."""
    return f"chlamysweep {command.partition('.')[2]}" if through_script else f"python -m {command}"


def run(main: Callable[[], int | None]) -> NoReturn:
    """Run a command's `main` and exit: 0 done, 2 bad input, anything else a failure."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # λ and µ must not crash an ASCII locale
            stream.reconfigure(errors="backslashreplace")
    usual_format = warnings.formatwarning

    def one_line(message: Any, category: type[Warning], *where: Any, **more: Any) -> str:
        if issubclass(category, StudyWarning):
            return f"warning: {message}\n"
        return usual_format(message, category, *where, **more)

    warnings.formatwarning = one_line
    try:
        status = main()
        sys.exit(0 if status == SOME_FAILED and os.environ.get(GO_ON) else status)
    except InputError as error:
        _leave(f"error: {error}", BAD_INPUT)
    except OSError as error:
        _leave(f"error: {error}", FAILED)
    except KeyboardInterrupt:
        _leave("interrupted", INTERRUPTED)


def _leave(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)


def list_commands(package: str, commands: Mapping[str, str]) -> None:
    """Print a package's commands, for `python -m PACKAGE`."""
    width = max(map(len, commands))
    for name, purpose in commands.items():
        print(f"python -m {package}.{name:<{width}}  {purpose}")
    print("\nEach takes --help.")
