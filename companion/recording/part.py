"""One MCAP file of a log, while it is being written."""

import contextlib
import json
import os
import time
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from mcap.writer import Writer

from companion.config import Config
from companion.recording import foxglove
from companion.recording.flight_list import FlightList
from companion.recording.journal import VERSION
from companion.recording.quota import SIGNATURE


def _plain(value: Any) -> Any:
    """A message's field may be a numpy value or an array of bytes."""
    return value.tolist() if hasattr(value, "tolist") else list(value)


_ENCODER = json.JSONEncoder(separators=(",", ":"), default=_plain, check_circular=False)


class Part:
    def __init__(self, file: IO[bytes], config: Config, before: str | None) -> None:
        """`before` is the name of the file that this one goes on from."""
        self.path = Path(file.name)
        self._file = file
        self._writer = Writer(file)
        self._flights = FlightList(self.path)
        self._channels: dict[str, int] = {}
        self._epoch: float | None = None  # the wall clock less the app's, read once
        self._is_empty = True
        header = {
            "version": VERSION,
            "program": version("npvo-companion"),
            "config": config.model_dump(mode="json"),
            "before": before,
        }
        self._header: str | None = json.dumps(header)  # until it is written

    def add(self, topic: str, now: float, entry: dict[str, Any]) -> None:
        self._start()
        if self._epoch is None:
            self._epoch = time.time() - now
        stamp = round((now + self._epoch) * 1e9)
        self._add(topic, stamp, {"now": now, **entry})
        self._flights.note(topic, now + self._epoch, entry)
        if topic == "forecasts":
            for name, drawing in foxglove.drawings(stamp, entry).items():
                self._add(name, stamp, drawing)

    def flush(self, synced: bool) -> int:
        """Returns the size of the file."""
        self._start()
        self._writer.flush()
        if synced:
            os.fsync(self._file.fileno())
        self._is_empty = False
        self._flights.save()
        return self._file.tell()

    def finish(self) -> None:
        """Adds the index."""
        with self._file:
            self._start()
            self._writer.finish()
        self._flights.save()

    def abandon(self) -> None:
        """What was flushed stays readable. A file with nothing in it is not left behind."""
        with contextlib.suppress(OSError):
            self._file.close()
        if self._is_empty:
            with contextlib.suppress(OSError):
                self.path.unlink()

    def _start(self) -> None:
        if self._header is not None:
            self._writer.start(library=SIGNATURE)
            self._writer.add_metadata(SIGNATURE, {"header": self._header})
            self._header = None

    def _add(self, topic: str, stamp: int, entry: dict[str, Any]) -> None:
        if topic not in self._channels:
            name = foxglove.SCHEMA_NAMES.get(topic, f"npvo.{topic}")
            described = json.dumps(foxglove.schema(topic, entry)).encode()
            schema = self._writer.register_schema(name, "jsonschema", described)
            self._channels[topic] = self._writer.register_channel(f"/{topic}", "json", schema)
        data = _ENCODER.encode(entry).encode()
        self._writer.add_message(self._channels[topic], stamp, data, stamp)
