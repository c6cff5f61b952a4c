"""Keeps the memo on disk, so that a restart of the app goes on with the same flight."""

import logging
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from companion.config import Config
from companion.control.memo import Memo
from companion.disk import write_whole
from companion.errors import InputError
from companion.recording.recorder import log_directory
from companion.runtime.workers import CLOSING, Start

LARGEST = 1_000_000  # bytes that are read
_FORMAT = TypeAdapter(Memo)

log = logging.getLogger(__name__)


def memo_path(config: Config) -> Path:
    return log_directory(config) / f"flight-{config.flight.system_id}.json"


class MemoFile:
    """It exists only while there is something to remember."""

    def __init__(self, config: Config, start: Start) -> None:
        self._path = memo_path(config)
        self._start = start
        self._writing: Future[None] | None = None
        self._failing = False
        self.memo = self._read()
        self._stored = self.memo  # or being stored

    def update(self, memo: Memo) -> None:
        """Call this after each tick. Only the newest is written, so a slow disk has no backlog."""
        if memo is not self.memo and memo != self.memo:
            self.memo = memo
        if self.memo is not self._stored and (self._writing is None or self._writing.done()):
            self._stored = self.memo
            self._writing = self._start("memo", partial(self._store, self.memo))

    def close(self) -> None:
        wait(filter(None, [self._writing]), CLOSING)
        self.update(self.memo)
        wait(filter(None, [self._writing]), CLOSING)

    def _read(self) -> Memo:
        try:
            with self._path.open("rb") as file:
                return _FORMAT.validate_json(file.read(LARGEST))
        except (FileNotFoundError, NotADirectoryError):
            return Memo()
        except (OSError, ValidationError):
            log.error("%s cannot be read, so nothing is taken up from the last run", self._path)
            return Memo(goals_spent=True)

    def _store(self, memo: Memo) -> None:
        try:
            self._write(memo)
        except (OSError, InputError) as error:
            if not self._failing:
                log.error("%s; a restart would not know this flight", error)
            self._failing = True
        else:
            self._failing = False

    def _write(self, memo: Memo) -> None:
        if memo == Memo():
            self._path.unlink(missing_ok=True)
        else:
            write_whole(self._path, _FORMAT.dump_json(memo))
