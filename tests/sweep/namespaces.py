"""A private set of mounts or a private network, for tests to run commands in."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest


@contextmanager
def namespace(kind):
    """Yields the prefix for a command that runs in it, and its holder's process number."""
    tools = all(map(shutil.which, ["unshare", "nsenter"]))
    if (
        not tools
        or subprocess.run(["unshare", f"--{kind}", "true"], capture_output=True).returncode
    ):
        pytest.skip(f"needs the right to make a {kind} namespace (unshare --{kind})")
    hold = ["unshare", f"--{kind}", "sh", "-c", "echo; read line"]
    with subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield ["nsenter", f"--target={holder.pid}", f"--{kind}"], holder.pid
