"""Writes the log as MCAP from a thread of its own, so that no disk can hold up the control loop."""

import contextlib
import json
import os
import threading
import time
from collections import deque
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from mcap.writer import Writer

from companion.config import Config
from companion.recording import foxglove, quota
from companion.recording.journal import VERSION
from companion.recording.mcap_writer import new_writer

FLUSH_INTERVAL = 0.5  # s between writes to the disk, so that a power cut loses less than a second
MOST_WAITING = 20_000  # entries that may wait for a slow disk before new ones are dropped
CLOSING = 3.0  # s that an exit waits for the disk


def log_directory(config: Config) -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state")
    return (config.recording.directory or state / "npvo" / "logs").expanduser()


class Recorder:
    def __init__(self, config: Config, patient: bool = False) -> None:
        """A `patient` one waits for the disk instead of dropping entries: for simulated time."""
        self._config, self._patient = config, patient
        self._queue: deque[tuple[str, float, dict[str, Any]]] = deque()
        self._dropped = 0
        self._failure: str | None = None
        self._closing = threading.Event()
        self._epoch: float | None = None  # wall clock minus the app's, read once
        self._channels: dict[str, int] = {}
        self._encoder = json.JSONEncoder(
            separators=(",", ":"), default=_plain, check_circular=False
        )
        self.path: Path | None = None
        self._thread = threading.Thread(target=self._record, name="recorder", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        return self._failure or ("disk too slow: log has gaps" if self._dropped else None)

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        while self._patient and len(self._queue) >= MOST_WAITING and self._thread.is_alive():
            self._closing.wait(0.01)
        if self._failure:
            return
        if len(self._queue) >= MOST_WAITING:
            self._dropped += 1
            return
        if self._dropped:
            self._queue.append(("gap", time, {"entries": self._dropped}))
            self._dropped = 0
        self._queue.append((topic, time, entry))

    def close(self) -> None:
        self._closing.set()
        self._thread.join(None if self._patient else CLOSING)

    def _record(self) -> None:
        settings = self._config.recording
        try:
            with quota.new_log(log_directory(self._config)) as file:
                self.path = Path(file.name)
                self._fill(file, quota.Quota(self.path, round(settings.quota_mb * 1e6)))
        except OSError as error:
            self._failure = f"log stopped: {error.strerror or error}"
        finally:
            self._failure = self._failure or "log stopped"
            self._queue.clear()

    def _fill(self, file: IO[bytes], room: quota.Quota) -> None:
        writer = new_writer(file)
        writer.start(library=quota.SIGNATURE)
        header = {
            "version": VERSION,
            "program": version("npvo-companion"),
            "config": self._config.model_dump(mode="json"),
        }
        writer.add_metadata(quota.SIGNATURE, {"header": json.dumps(header)})
        last, due = False, time.monotonic()
        while not last:
            last = self._closing.is_set()
            for _ in range(len(self._queue)):
                topic, now, entry = self._queue.popleft()
                self._epoch = time.time() - now if self._epoch is None else self._epoch
                stamp = round((now + self._epoch) * 1e9)
                self._add(writer, topic, stamp, {"now": now, **entry})
                if topic == "forecasts":
                    for name, drawing in foxglove.drawings(stamp, entry).items():
                        self._add(writer, name, stamp, drawing)
            writer.flush()
            os.fsync(file.fileno())
            if not room.make(file.tell()):
                self._failure, last = "log stopped: quota reached", True
            due = max(due + FLUSH_INTERVAL, time.monotonic())
            self._closing.wait(0.0 if last else due - time.monotonic())
        with contextlib.suppress(OSError):  # the index is a convenience; the data is on the disk
            writer.finish()

    def _add(self, writer: Writer, topic: str, stamp: int, entry: dict[str, Any]) -> None:
        if topic not in self._channels:
            name = foxglove.SCHEMA_NAMES.get(topic, f"npvo.{topic}")
            schema = writer.register_schema(
                name, "jsonschema", json.dumps(foxglove.schema(topic, entry)).encode()
            )
            self._channels[topic] = writer.register_channel(f"/{topic}", "json", schema)
        data = self._encoder.encode(entry).encode()
        writer.add_message(self._channels[topic], stamp, data, stamp)


def _plain(value: Any) -> Any:
    """A message's field may be a numpy value or an array of bytes."""
    return value.tolist() if hasattr(value, "tolist") else list(value)
