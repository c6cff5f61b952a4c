"""Remembers, across a restart of the app, that the goals of `navigate` were begun on this flight.

The pilot may have cancelled them, even while the app was down, and Hold looks the same either way.
"""

import logging
import os
import zlib
from concurrent.futures import ThreadPoolExecutor

from companion.config import Config
from companion.recording.recorder import log_directory

log = logging.getLogger(__name__)


class GoalsMarker:
    """A file that exists from the start of the goals until the vehicle is seen on the ground."""

    def __init__(self, config: Config) -> None:
        order = zlib.crc32(repr((config.flight.system_id, config.flight.goals)).encode())
        self._path = log_directory(config) / f"goals-{order:08x}.begun"
        self._disk = ThreadPoolExecutor(1, "goals")  # the loop never waits for it
        self.spent = config.flight.mode == "navigate" and os.path.lexists(self._path)

    def update(self, spent: bool) -> None:
        if spent != self.spent:
            self.spent = spent
            self._disk.submit(self._store, spent)

    def close(self) -> None:
        self._disk.shutdown()

    def _store(self, spent: bool) -> None:
        try:
            if not spent:
                self._path.unlink(missing_ok=True)
                return
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("wb") as file:
                os.fsync(file)
        except OSError as error:
            log.error(
                "%s: %s; a restart in flight may fly the goals again", self._path, error.strerror
            )
