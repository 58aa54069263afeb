"""Running `hdr` commands for the benchmarks, each in a home of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

HDR = str(Path(sys.executable).with_name("hdr"))


def start(home: Path, *words: object, database: str | None = None) -> subprocess.Popen:
    settings = {name: value for name, value in os.environ.items() if not name.startswith("HDR_")}
    settings |= {"HDR_HOME": str(home), **({"HDR_DATABASE_URL": database} if database else {})}
    return subprocess.Popen([HDR, *map(str, words)], env=settings, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def seconds(*processes: subprocess.Popen) -> float:
    began = time.perf_counter()
    if any(process.wait() for process in processes):
        sys.exit(f"failed: {processes[0].args}")
    return time.perf_counter() - began


def write_copies(jpegs: list[bytes], folder: Path, count: int) -> Path:
    """Write files that differ only in a comment, half of them in each of two subfolders."""
    for number in range(count):
        path, jpeg = folder / str(number % 2) / f"{number:06}.jpg", jpegs[number // 2 % len(jpegs)]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(jpeg[:2] + b"\xff\xfe\0\x08%06d" % number + jpeg[2:])
    return folder
