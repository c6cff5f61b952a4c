"""Reads one receiver. Its bytes are decoded on a worker, since a document may take long."""

import asyncio
from collections import deque
from functools import partial

from companion.config.traffic import (
    ReceiverSettings,
    TrafficSettings,
    is_document,
    is_one_datagram_each,
)
from companion.errors import InputError
from companion.px4.state import VehicleState
from companion.runtime.address import Address, Scheme, is_file, is_http
from companion.runtime.aprs import Subscription
from companion.runtime.connections import Write
from companion.runtime.supervision import Task
from companion.runtime.workers import on_worker
from companion.runtime.world import Source, World
from companion.traffic.formats import decoder_for
from companion.traffic.picture import Heard
from companion.traffic.receivers import MOST_WAITING, Backlog, Piece, decoded, storable

USUAL_REACH = TrafficSettings().max_range
MAX_RATE = 256_000  # bytes a second on a stream; a busy site sends about 100,000
MOST_DOCUMENTS = 2  # that may wait for the decoder; the oldest give way
BATCH_TIME = 0.02  # s for which the bytes of a busy stream are gathered


class Receiver:
    def __init__(
        self, settings: ReceiverSettings, world: World, reach: float = USUAL_REACH
    ) -> None:
        """Fails at once for a source that could never work. A server is asked for `reach` m."""
        self.name = settings.label
        self.decoder = decoder_for(settings.format)
        self.refused = 0  # bytes beyond MAX_RATE
        self._world = world
        self._is_document = is_document(settings.format)
        self._is_tcp = _scheme(settings) in (Scheme.TCP_IN, Scheme.TCP_OUT)
        is_udp = _scheme(settings) in (Scheme.UDP_IN, Scheme.UDP_OUT)
        self._is_whole = self._is_document or (is_udp and is_one_datagram_each(settings.format))
        is_aprs = settings.format == "ogn" and _scheme(settings) is Scheme.TCP_OUT
        self.subscription = Subscription(reach) if is_aprs else None
        most = MOST_DOCUMENTS if self._is_document else MOST_WAITING
        self._undecoded: deque[Piece] = deque(maxlen=most)
        self._arrived = asyncio.Event()
        self._decoded: deque[tuple[Piece | None, Heard | None]] = deque(maxlen=MOST_WAITING)
        self._backlog = Backlog()
        self._second = 0
        self._taken = 0  # bytes in that second
        source = Source(settings.source, settings.silent_after, self._is_document)
        title = f"receiver {self.name}"
        self._reading = Task(f"{title}: {settings.source}", partial(world.carry, source, self))
        self.tasks = [self._reading, Task(title, self._decode)]

    @property
    def failure(self) -> str | None:
        """Why its source cannot be read."""
        return self._reading.failure

    def take(self) -> tuple[list[Piece], list[Heard]]:
        """Returns the new bytes that a log may keep, and a tick's share of what was heard."""
        new = list(self._decoded)
        self._decoded.clear()
        return [piece for piece, _ in new if piece], self._backlog.tick(heard for _, heard in new)

    def follow(self, vehicle: VehicleState) -> None:
        if self.subscription and vehicle.frame and vehicle.ownship:
            latitude, longitude, _ = vehicle.frame.to_geodetic(vehicle.ownship.position)
            self.subscription.about(latitude, longitude, vehicle.time)

    def connected(self, write: Write) -> None:
        self._reading.failure = None
        if self.subscription:
            self.subscription.log_in(write)
        if self._is_tcp:  # so somebody is there, even if the sky is empty
            self._add(b"", last=False)

    def deliver(self, data: bytes) -> None:
        self._reading.failure = None
        second = int(self._world.clock.now())
        if second != self._second:
            self._second = second
            self._taken = 0
        before = self._taken
        self._taken += len(data)
        if self._is_document or self._taken <= MAX_RATE:
            self._add(data, last=self._is_whole)
            return
        self.refused += len(data)
        if before <= MAX_RATE:  # or the lines on both sides of the gap would join
            self._add(b"", last=True)

    def disconnected(self) -> None:
        self._add(b"", last=True)

    def _add(self, data: bytes, last: bool) -> None:
        self._undecoded.append(Piece(self.name, self._world.clock.now(), data, last))
        self._arrived.set()

    async def _decode(self) -> None:
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            pieces = list(self._undecoded)
            self._undecoded.clear()
            heard = await on_worker(self._world.start, "receiver", partial(self._heard_in, pieces))
            self._decoded.extend(heard)
            await self._world.clock.sleep(BATCH_TIME)

    def _heard_in(self, pieces: list[Piece]) -> list[tuple[Piece | None, Heard | None]]:
        results = []
        for piece in pieces:
            heard = decoded(self.decoder, piece)
            results.append((storable(self.decoder, piece), heard))
        return results


def _scheme(settings: ReceiverSettings) -> Scheme | None:
    source = settings.source
    if is_file(source):
        return None
    if is_document(settings.format) != is_http(source):
        raise InputError(f"{source}: aircraft-json, and no other format, is read over http://")
    return None if is_http(source) else Address.parse(source).scheme
