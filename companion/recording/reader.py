"""Reads a flight log in the order that it was written, also one that a power cut ended."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcap.records import Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader

from companion.config import Config
from companion.errors import InputError
from companion.model import Decision, Fence, Zone
from companion.recording.journal import VERSION
from companion.recording.quota import MAGIC, SIGNATURE

MAX_RECORD = 64 << 20  # bytes


def is_log(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def fence_of(entry: dict[str, Any]) -> Fence:
    zones = (
        Zone(z["inclusion"], tuple(map(tuple, z["points"])), z["radius"]) for z in entry["zones"]
    )
    return Fence(tuple(zones), entry["ceiling"], entry.get("alternatives", 0))


def decision_of(entry: dict[str, Any]) -> Decision:
    velocity = tuple(entry["velocity"])
    threats = tuple(entry["threats"])
    return Decision(velocity, entry["status"], threats, entry.get("risk", 0.0))


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        # These are known once the entries have been read.
        self.cut_short = False
        self.last_tick = -math.inf
        records = self._records() if is_log(path) else ()
        metadata = next((r for r in records if isinstance(r, Metadata | Message)), None)
        if not isinstance(metadata, Metadata) or metadata.name != SIGNATURE:
            raise InputError(f"{path}: not a flight log of npvo-companion")
        header = json.loads(metadata.metadata["header"])
        if header["version"] not in range(1, VERSION + 1):
            raise InputError(
                f"{path}: a log of version {header['version']}, "
                f"and this program reads up to {VERSION}"
            )
        self.version: int = header["version"]
        self.program: str = header["program"]
        self.config = Config.parse(header["config"], path)
        self._before: str | None = header.get("before")

    def parts(self) -> list["Log"]:
        """Returns the parts of this run from its start up to this one."""
        parts = [self]
        while name := parts[0]._before:
            path = self.path.with_name(Path(name).name)
            if not path.exists() or path in (each.path for each in parts):
                raise InputError(
                    f"{self.path}: a replay starts where the app did, and needs the earlier part "
                    f"{path.name} in the same folder"
                )
            parts.insert(0, Log(path))
        return parts

    def entries(self, *topics: str) -> Iterator[tuple[str, dict[str, Any]]]:
        names: dict[int, str] = {}
        tick = None
        for record in self._records():
            if isinstance(record, Channel):
                names[record.id] = record.topic.removeprefix("/")
            elif isinstance(record, Message):
                topic = names.get(record.channel_id, "")
                tick = record.data if topic == "tick" else tick
                if topic in topics:
                    yield topic, json.loads(record.data)
        if tick is not None:
            self.last_tick = json.loads(tick)["now"]

    def unbroken(self, *topics: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """As `entries`, for a replay, which needs every one."""
        for topic, entry in self.entries("gap", *topics):
            if topic == "gap":
                raise InputError(
                    f"{self.path}: the disk fell behind and {entry['entries']} entries are "
                    "missing, so it cannot be replayed"
                )
            yield topic, entry

    def _records(self) -> Iterator[McapRecord]:
        with self.path.open("rb") as file:
            try:
                yield from StreamReader(
                    file, validate_crcs=True, record_size_limit=MAX_RECORD
                ).records
            except Exception:  # a torn record fails in the reader, the decompressor or the CRC
                self.cut_short = True
