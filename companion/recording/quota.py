"""Names logs and keeps them to their quota. Only the app's own are ever deleted."""

import contextlib
import fcntl
import re
import shutil
import time
from pathlib import Path
from typing import IO

from companion.recording.flight_list import list_path

SIGNATURE = "npvo-companion"  # the library named in each log's header
MAGIC = b"\x89MCAP0\r\n"
SPARE_SHARE = 0.02  # share of the quota kept free for the next write and the closing index
LEAST_FREE = 4_000_000  # bytes of the disk, for the next write and for a site's memory
_NAME = re.compile(r"npvo-(\d{5,})-\d{8}T\d{6}Z\.mcap")


class Quota:
    def __init__(self, directory: Path, limit: int) -> None:
        """`limit` is in bytes."""
        self._directory = directory
        self.limit = limit
        self._older: list[tuple[Path, int]] = []  # with their sizes, the oldest first

    def new_log(self) -> IO[bytes]:
        """Logs are numbered, since a companion computer often starts with the wrong date."""
        self._directory.mkdir(parents=True, exist_ok=True)
        numbered = numbered_logs(self._directory)
        sizes = ((path, _size_if_ours(path)) for _, path in numbered)
        self._older = [(path, size) for path, size in sizes if size is not None]
        self.make_room(0)
        number = numbered[-1][0] if numbered else 0
        while True:
            number += 1
            name = f"npvo-{number:05}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.mcap"
            with contextlib.suppress(FileExistsError):
                file = (self._directory / name).open("xb")
                with contextlib.suppress(OSError):  # not every file system has locks
                    fcntl.flock(file, fcntl.LOCK_SH)
                return file

    def make_room(self, size: int) -> None:
        """Deletes the oldest logs, until the newest fits at that size and the disk is not full."""
        while self._older and (self._is_exceeded(size) or self._is_disk_full()):
            self.delete_oldest()

    def delete_oldest(self) -> None:
        if self._older:
            path, _ = self._older.pop(0)
            path.unlink(missing_ok=True)
            list_path(path).unlink(missing_ok=True)

    def _is_exceeded(self, size: int) -> bool:
        return size + sum(each for _, each in self._older) > self.limit * (1.0 - SPARE_SHARE)

    def _is_disk_full(self) -> bool:
        return shutil.disk_usage(self._directory).free < LEAST_FREE


def numbered_logs(directory: Path) -> list[tuple[int, Path]]:
    """Returns the files that are named as logs are, the oldest first."""
    matches = ((_NAME.fullmatch(path.name), path) for path in directory.iterdir())
    return sorted((int(match[1]), path) for match, path in matches if match)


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
