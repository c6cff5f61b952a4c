"""Names logs and keeps them to their quota. Only the app's own are ever deleted."""

import contextlib
import fcntl
import re
import time
from pathlib import Path
from typing import IO

SIGNATURE = "npvo-companion"  # the library named in each log's header
MAGIC = b"\x89MCAP0\r\n"
SPARE_SHARE = 0.02  # share of the quota kept free for the next write and the closing index
_NAME = re.compile(r"npvo-(\d{5,})-\d{8}T\d{6}Z\.mcap")


def new_log(directory: Path) -> IO[bytes]:
    """Logs are numbered, since a companion computer often starts with the wrong date."""
    directory.mkdir(parents=True, exist_ok=True)
    number = max((number for number, _ in _numbered(directory)), default=0)
    while True:
        number += 1
        with contextlib.suppress(FileExistsError):
            file = (
                directory
                / f"npvo-{number:05}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.mcap"
            ).open("xb")
            with contextlib.suppress(OSError):  # not every file system has locks
                fcntl.flock(file, fcntl.LOCK_SH)
            return file


class Quota:
    def __init__(self, current: Path, limit: int) -> None:
        self._limit = limit * (1.0 - SPARE_SHARE)
        older = (path for _, path in sorted(_numbered(current.parent)) if path != current)
        self._older = [(path, size) for path in older if (size := _size_if_ours(path)) is not None]
        self._used = sum(size for _, size in self._older)

    def make(self, size: int) -> bool:
        """Make room for the current log at `size` bytes, oldest first. False if there is none."""
        while self._older and self._used + size > self._limit:
            path, freed = self._older.pop(0)
            path.unlink(missing_ok=True)
            self._used -= freed
        return size <= self._limit


def _numbered(directory: Path) -> list[tuple[int, Path]]:
    return [
        (int(match[1]), path)
        for path in directory.iterdir()
        if (match := _NAME.fullmatch(path.name))
    ]


def _size_if_ours(path: Path) -> int | None:
    """Ours has our name and our header, and no running app is writing it."""
    with contextlib.suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    return None
                except OSError:
                    pass
                head = file.read(64)
            if head.startswith(MAGIC) and SIGNATURE.encode() in head:
                return path.stat().st_size
    return None
