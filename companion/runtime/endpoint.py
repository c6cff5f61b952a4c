"""One end of a MAVLink connection, which carries whole frames. A broken one shows as silence."""

from collections.abc import Callable
from functools import partial

from companion.px4 import frames
from companion.runtime.address import Address
from companion.runtime.connections import Write
from companion.runtime.supervision import Task
from companion.runtime.world import Source, World


class Endpoint:
    def __init__(self, world: World, source: Source, heard: Callable[[list[bytes]], None]) -> None:
        self._heard = heard
        self._is_stream = not Address.parse(source.url).is_udp
        self._write: Write | None = None
        self._unfinished = b""
        self.task = Task(source.url, partial(world.carry, source, self))

    def write(self, data: bytes) -> None:
        if self._write is not None:
            self._write(data)

    def connected(self, write: Write) -> None:
        self._write = write

    def deliver(self, data: bytes) -> None:
        whole, rest = frames.split(self._unfinished + data)
        if self._is_stream:
            self._unfinished = rest
        self._heard(whole)

    def disconnected(self) -> None:
        self._write = None
        self._unfinished = b""
