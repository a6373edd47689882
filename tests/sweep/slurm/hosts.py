"""Two hosts on this machine, each with its own name, address and /dev/shm, joined by a cable."""

import secrets
import subprocess
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from tests.needs import need
from tests.sweep.commands import call

INTERFACE = "cable"
ADDRESSES = {"one": "10.77.0.1", "two": "10.77.0.2"}
APART = "--uts", "--mount", "--ipc"  # with shared memory, MPI would not need the cable


class Host(NamedTuple):
    name: str
    address: str
    inside: list[str]  # the prefix for a command that runs on it

    def link(self, state):
        call([*self.inside, "ip", "link", "set", INTERFACE, state])


@contextmanager
def two_hosts(folder):
    names = folder / "hosts"
    lines = ["127.0.0.1 localhost", *(f"{ip} {name}" for name, ip in ADDRESSES.items()), ""]
    names.write_text("\n".join(lines))
    spaces = [f"chlamysweep-{secrets.token_hex(4)}" for _ in ADDRESSES]
    with ExitStack() as stack:
        for space in spaces:
            need(not call(["ip", "netns", "add", space], None).returncode, "`ip netns add`")
            stack.callback(call, ["ip", "netns", "delete", space])
        first, second = ([INTERFACE, "netns", space] for space in spaces)
        call(["ip", "link", "add", *first, "type", "veth", "peer", "name", *second])
        hosts = []
        for space, (name, address) in zip(spaces, ADDRESSES.items(), strict=True):
            setup = f"""
                set -e
                hostname {name}
                mount --bind "$0" /etc/hosts
                mount --rbind /sys/fs/cgroup /dev/shm
                mount -t sysfs none /sys
                mount --rbind /dev/shm /sys/fs/cgroup
                mount -t tmpfs none /dev/shm
                ip address add {address}/24 dev {INTERFACE}
                ip link set lo up
                ip link set {INTERFACE} up
                echo ready
                read line
            """
            # MPI finds the cable in the host's own /sys. That of `ip netns exec` lacks the cgroups
            # that slurmd looks for.
            joined = ["nsenter", f"--net=/run/netns/{space}", "unshare", *APART]
            hold = [*joined, "sh", "-c", setup, names]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            holder = stack.enter_context(subprocess.Popen(hold, **pipes))
            assert holder.stdout.readline() == b"ready\n"
            enter = ["nsenter", f"--target={holder.pid}", "--net", *APART, "--wd=."]
            hosts.append(Host(name, address, enter))
        yield hosts
