"""A private set of mounts or a private network, for tests to run commands in."""

import shutil
import subprocess
from contextlib import contextmanager

from tests.needs import need


@contextmanager
def namespace(kind):
    """Yields the prefix for a command that runs in it, and its holder's process number."""
    tools = all(map(shutil.which, ["unshare", "nsenter"]))
    trial = ["unshare", f"--{kind}", "true"]
    allowed = tools and not subprocess.run(trial, capture_output=True).returncode
    need(allowed, f"the right to make a {kind} namespace (unshare --{kind})")
    hold = ["unshare", f"--{kind}", "sh", "-c", "echo; read line"]
    with subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield ["nsenter", f"--target={holder.pid}", f"--{kind}"], holder.pid
