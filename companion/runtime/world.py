"""All that the runtime is given of the world outside. The fast bench passes in one of its own."""

import math
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

from companion.config.flight import FlightSettings
from companion.px4.message import Message
from companion.runtime import connections, sources
from companion.runtime.address import Address, is_file, is_http
from companion.runtime.clock import Clock, RealClock
from companion.runtime.connections import Port, Write
from companion.runtime.workers import Start, Workers


class Source(NamedTuple):
    url: str  # or a file
    patience: float = math.inf  # s of silence after which a stream is opened afresh
    is_document: bool = False  # it is read whole, again and again


class Link(Protocol):
    """Turns the autopilot's frames into messages, and the app's messages into frames."""

    async def run(self) -> None: ...

    def deliver(self, frames: Iterable[bytes]) -> None: ...

    def take(self) -> list[tuple[Message, float]]:
        """Returns what has arrived since the last call, and when."""

    async def send(self, message: Message) -> None: ...


class World(NamedTuple):
    clock: Clock
    start: Start
    carry: Callable[[Source, Port], Awaitable[None]]  # for as long as one connection lasts
    link: Callable[[FlightSettings, Iterable[str], Write], Link]  # given the messages to hear
    has_power_cuts: bool = True  # so that the log must be synced


def real_world() -> World:
    start = Workers().start
    return World(RealClock(), start, partial(_carry, start), _mavsdk_link)


async def _carry(start: Start, source: Source, port: Port) -> None:
    if is_http(source.url):
        await sources.poll_server(source.url, port)
    elif not is_file(source.url):
        await connections.carry(Address.parse(source.url), source.patience, port)
    elif source.is_document:
        await sources.poll_file(Path(source.url), start, port)
    else:
        await sources.follow(Path(source.url), start, port)


def _mavsdk_link(flight: FlightSettings, wanted: Iterable[str], write: Write) -> Link:
    from companion.px4.link import MavsdkLink  # `npvo traffic` and the bench need no mavsdk

    return MavsdkLink(flight, wanted, write)
