"""`chlamysweep NAME …` runs any command, whatever the working folder holds.

`python -m sweep.NAME` looks in the working folder first, where a `sweep.py` or an `analysis.py` of
the user's own would hide our packages. This finds the ones that lie beside it.
"""

import os
import runpy
import sys
from importlib import import_module
from importlib.util import find_spec

_HOME = os.path.dirname(os.path.abspath(__file__))
_WITH_COMMANDS = ("sweep", "analysis")
# The job scripts start these by their full names.
_MODULES = ("sweep.", "analysis.", "distributed.cli.")


def _put_ours_first() -> None:
    """Only if they are hidden, so that site-packages does not come before the standard library."""
    for package in (*_WITH_COMMANDS, "kernels"):
        spec = find_spec(package)
        if spec is None or spec.origin != os.path.join(_HOME, package, "__init__.py"):
            sys.path.insert(0, _HOME)
            return


def main() -> None:
    _put_ours_first()
    from sweep import __version__
    from sweep.console import cli

    lists = {package: import_module(f"{package}.__main__").COMMANDS for package in _WITH_COMMANDS}
    modules = {name: f"{package}.{name}" for package, names in lists.items() for name in names}
    name = sys.argv.pop(1) if len(sys.argv) > 1 else "--help"
    if name in ("-h", "--help"):
        print("usage: chlamysweep NAME ...\n")
        for commands in lists.values():
            for command, purpose in commands.items():
                print(f"  {command:<{max(map(len, modules))}}  {purpose}")
        print("\nEach takes --help.")
    elif name == "--version":
        print(f"chlamysweep {__version__}")
    elif name in modules or _is_module(name):
        cli.through_script = True
        runpy.run_module(modules.get(name, name), run_name="__main__", alter_sys=True)
    else:
        print(f"error: {name!r} is no command; choose from {', '.join(modules)}", file=sys.stderr)
        sys.exit(cli.BAD_INPUT)


def _is_module(name: str) -> bool:
    try:
        return name.startswith(_MODULES) and find_spec(name) is not None
    except ImportError:
        return False


if __name__ == "__main__":
    main()
