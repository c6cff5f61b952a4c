"""What a running process has used (Linux)."""

import os
from pathlib import Path


def cpu_seconds(pid: int) -> float:
    """Returns the CPU time of all its threads."""
    fields = _status(pid)
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int) -> float:
    return int(_status(pid)[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _status(pid: int) -> list[str]:
    """Returns the fields that follow its name, which may hold spaces."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
