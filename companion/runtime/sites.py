"""Keeps each site's traffic patterns on the disk, without making the loop wait."""

import logging
import math
import time
from concurrent.futures import Future, wait
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from companion.config import Config
from companion.errors import InputError
from companion.model import Vector
from companion.patterns import storage
from companion.patterns.memory import LIFE, Memory
from companion.patterns.placement import Placement
from companion.px4.state import VehicleState
from companion.recording.recorder import log_directory
from companion.runtime.workers import CLOSING, Start

SAVE_INTERVAL = 120.0  # s
MOST_SITES = 32
OWN_FILES = "site*.npz"  # no other file in the folder is ever renamed or deleted
CLOCK_SET = 1.7e9  # s since 1970; a file that is dated earlier was written with no clock
DAMAGED = "site memory damaged: starting afresh"
UNREADABLE = "site memory cannot be read"
UNSAVED = "site memory cannot be saved"

log = logging.getLogger(__name__)


class Stored(NamedTuple):
    memory: Memory
    path: Path  # that it is saved to
    fault: str | None = None


def site_directory(config: Config) -> Path:
    return (config.patterns.directory or log_directory(config) / "sites").expanduser()


def find(directory: Path, home: Vector) -> Stored:
    """Returns the memory whose origin is nearest to home, or a new one if none is near."""
    found = dict[float, Stored]()
    fault = None
    for path in sorted(directory.glob("*.npz")):
        try:
            memory = storage.read(path)
        except InputError as error:
            log.warning("%s", error)
            damaged = isinstance(error, storage.DamagedError) and path.match(OWN_FILES)
            if damaged:
                path.replace(f"{path}.damaged")
            fault = DAMAGED if damaged else UNREADABLE
        else:
            if memory.origin is None:
                log.warning("%s is not used, because it was learnt with no home", path)
            elif (placement := Placement.between(home, memory.origin)).within_site:
                found[math.hypot(*placement.shift[:2])] = Stored(memory, path)
    if not found:
        names = (f"site{home[0]:+.2f}{home[1]:+.2f}-{number}.npz" for number in count(1))
        unused = next(name for name in names if not (directory / name).exists())
        return Stored(Memory(home), directory / unused, fault)
    memory, path, _ = found[min(found)]
    saved = path.stat().st_mtime
    idle = min(max(time.time() - saved, 0.0), LIFE / 2.0) if saved > CLOCK_SET else 0.0
    return Stored(memory.aged(idle), path, fault)


def keep(memory: Memory, path: Path) -> None:
    """Saves it, and makes room by deleting the sites that have gone longest without traffic."""
    storage.write(memory, path)
    others = [each for each in path.parent.glob(OWN_FILES) if each != path]
    for old in sorted(others, key=lambda each: -each.stat().st_mtime)[MOST_SITES - 1 :]:
        old.unlink()


class SiteKeeper:
    """Call `take` before each tick, and `follow` after it. It does one job at a time."""

    def __init__(self, config: Config, start: Start) -> None:
        self._directory = site_directory(config)
        self._start = partial(start, "sites")
        self._job: Future[Stored | None] | None = None
        self._origin: Vector | None = None  # of the site that was last looked for, or found
        self._path: Path | None = None  # None until it has been found
        self._saved = self._latest = Memory()
        self._save_at = -math.inf
        self._armed = False
        self.fault: str | None = None

    def take(self) -> Memory | None:
        """Returns a site's memory, if it has been read since the last call."""
        if self._job is None or not self._job.done():
            return None
        job = self._job
        self._job = None
        if error := job.exception():
            fault = UNREADABLE if self._path is None else UNSAVED
            if fault != self.fault:
                log.warning("%s: %s", fault, error)
            self.fault = fault
        elif stored := job.result():
            self._saved, self._path, self.fault = stored
            self._latest = stored.memory
            self._origin = stored.memory.origin
            return stored.memory
        else:
            self.fault = None
        return None

    def follow(self, vehicle: VehicleState, memory: Memory | None) -> None:
        """Saves now and then and on disarming, and starts to read when the site has changed."""
        if memory is None:
            return
        moved = memory.origin != self._origin
        simulated = vehicle.is_simulated or not vehicle.linked
        if not (moved or simulated):
            self._latest = memory
        if self._armed > vehicle.armed:  # the battery may be pulled next
            self._save_at = -math.inf
        self._armed = vehicle.armed
        if self._job is not None:
            return
        due = vehicle.time >= self._save_at
        if (moved or due) and self._save(retry=not moved):
            self._save_at = vehicle.time + SAVE_INTERVAL
        elif moved and memory.origin is not None:
            self._origin = memory.origin
            self._path = None
            self._job = self._start(partial(find, self._directory, memory.origin))

    def close(self) -> None:
        """Saves what is new, and waits a little for the disk."""
        if not wait(filter(None, [self._job]), CLOSING).not_done:
            self.take()
            self._save(retry=True)
            wait(filter(None, [self._job]), CLOSING)
            self.take()

    def _save(self, retry: bool) -> bool:
        """Returns whether there was anything to save."""
        unsaved = self._latest is not self._saved or (retry and self.fault == UNSAVED)
        if self._path is None or not unsaved:
            return False
        self._saved = self._latest
        self._job = self._start(partial(keep, self._saved, self._path))
        return True
