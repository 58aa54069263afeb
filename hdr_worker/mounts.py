"""Telling a network share from a local disk."""

import os
from pathlib import Path

_NETWORK_KINDS = ("nfs", "cifs", "smb", "fuse.sshfs")


def is_network_share(device: int, mount_table: Path = Path("/proc/self/mountinfo")) -> bool:
    """`device` is a file's `st_dev`. Only Linux has the table; elsewhere the answer is no."""
    if not mount_table.exists():
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = (line for line in mount_table.read_text(errors="replace").splitlines() if line.split()[2] == number)
    return any(line.partition(" - ")[2].startswith(_NETWORK_KINDS) for line in mounts)
