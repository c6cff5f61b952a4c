"""Writes the log as MCAP. Entries wait in memory, so that no disk can hold up the control loop.

A long run is logged in parts. Each is a file of its own, which names the part before it.
"""

import contextlib
import errno
import math
import os
import threading
from collections import deque
from pathlib import Path
from typing import Any

from companion.config import Config
from companion.recording.journal import CONTINUED
from companion.recording.part import Part
from companion.recording.quota import Quota

FLUSH_INTERVAL = 0.5  # s between writes to the disk, so that a power cut loses less than a second
MOST_WAITING = 20_000  # entries that may wait for a slow disk before new ones are dropped
# A part is full after that many seconds, or with that share of the quota.
PART_TIME = 3600.0
PART_SHARE = 0.1
OVERFULL = 4.0  # times that, up to which a part goes on so as not to cut a flight in two
PARTS_NAMED = 100
RETRY_INTERVAL = 10.0  # s after a failure, at which a new part is tried


def log_directory(config: Config) -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state")
    return (config.recording.directory or state / "npvo" / "logs").expanduser()


class Recorder:
    """Only `flush` and `close` touch the disk. Another thread may call those."""

    def __init__(self, config: Config, synced: bool = True) -> None:
        self._config = config
        self._synced = synced
        self._quota = Quota(log_directory(config), round(config.recording.quota_mb * 1e6))
        self._queue: deque[tuple[str, float, dict[str, Any]]] = deque()
        self._dropped = 0
        self._began = math.inf  # when the newest part's first entry was written
        self._flushing = threading.Lock()
        self._part: Part | None = None
        self._size = 0  # bytes of that part
        self._failure: str | None = None
        self.paths: deque[Path] = deque(maxlen=PARTS_NAMED)  # of the newest parts

    @property
    def path(self) -> Path | None:
        return self.paths[-1] if self.paths else None

    @property
    def fault(self) -> str | None:
        return self._failure or ("disk too slow: log has gaps" if self._dropped else None)

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        if topic == CONTINUED or self._began == math.inf:
            self._began = time
            self._size = 0
        if len(self._queue) >= MOST_WAITING and topic != CONTINUED:
            self._dropped += 1
            return
        if self._dropped:
            self._queue.append(("gap", time, {"entries": self._dropped}))
            self._dropped = 0
        self._queue.append((topic, time, entry))

    def wants_new_part(self, now: float, armed: bool) -> bool:
        if self._failure:
            return now - self._began > RETRY_INTERVAL
        if now - self._began < 2.0 * FLUSH_INTERVAL:  # the size may be that of the part before
            return False
        by_size = self._size / (PART_SHARE * self._quota.limit)
        fullness = max((now - self._began) / PART_TIME, by_size)
        return fullness >= (OVERFULL if armed else 1.0)

    def flush(self) -> None:
        with self._flushing:
            try:
                self._write_out()
            except OSError as error:
                self._failure = f"log stopped: {error.strerror or error}"
                self._give_up_part(error)

    def close(self) -> None:
        self.flush()
        with self._flushing, contextlib.suppress(OSError):
            self._end_part()

    def _write_out(self) -> None:
        if self._part is None and not self._failure:
            self._begin_part()
        for _ in range(len(self._queue)):
            topic, now, entry = self._queue.popleft()
            if topic == CONTINUED:
                self._begin_part()
            if self._part is not None:
                self._part.add(topic, now, entry)
        if self._part is not None:
            self._size = self._part.flush(self._synced)
            self._failure = None
            self._quota.make_room(self._size)

    def _begin_part(self) -> None:
        """After a failure the part before is not named, since entries are missing from it."""
        before = self._part.path.name if self._part else None
        self._end_part()
        file = self._quota.new_log()
        self._part = Part(file, self._config, before)
        self.paths.append(self._part.path)

    def _end_part(self) -> None:
        part = self._part
        self._part = None
        if part is not None:
            part.finish()

    def _give_up_part(self, error: OSError) -> None:
        if self._part is not None:
            self._part.abandon()
            self._part = None
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            with contextlib.suppress(OSError):
                self._quota.delete_oldest()
