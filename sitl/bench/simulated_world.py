"""The clock and the connections that the fast bench passes to the app's runtime."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Sequence

from companion.config import Config
from companion.px4 import wire
from companion.px4.message import Message
from companion.runtime.connections import Port
from companion.runtime.workers import Start
from companion.runtime.world import Source, World

SAME_MOMENT = 1e-6  # s


class SteppedClock:
    """It stands still until it is advanced. Even the shortest sleep lasts until then.

    A user's script shares the event loop, and may await real things, so the loop keeps real time.
    """

    def __init__(self) -> None:
        self._now = 0.0
        self._sleepers: list[tuple[float, asyncio.Future[None]]] = []

    def now(self) -> float:
        return self._now

    async def sleep(self, seconds: float) -> None:
        woken: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._sleepers.append((self._now + seconds, woken))
        await woken

    def set(self, now: float) -> None:
        self._now = now

    def wake(self) -> None:
        """Those whose time has come will run in the order of their times."""
        self._sleepers.sort(key=lambda sleeper: sleeper[0])
        while self._sleepers and self._sleepers[0][0] <= self._now + SAME_MOMENT:
            _, woken = self._sleepers.pop(0)
            if not woken.done():
                woken.set_result(None)


class _Link:
    """Messages stay messages, since making bytes of them all would take most of a run's time."""

    def __init__(self, system: int, component: int, sent: list[Message]) -> None:
        self._sender = system, component
        self._sent = sent
        self.arrived: list[tuple[Message, float]] = []

    async def run(self) -> None:
        await asyncio.Event().wait()

    def deliver(self, frames: Iterable[bytes]) -> None:
        raise AssertionError("the bench sends the autopilot's messages, and not their frames")

    def take(self) -> list[tuple[Message, float]]:
        arrived = self.arrived
        self.arrived = []
        return arrived

    async def send(self, message: Message) -> None:
        self._sent.append(wire.complete(Message(message.name, message.fields, *self._sender)))


class SimulatedWorld:
    """It opens no socket and no source. A receiver that is never written to stays silent."""

    def __init__(self, config: Config) -> None:
        self._flight = config.flight
        self._sources = {each.label: each.source for each in config.traffic.receivers}
        self.clock = SteppedClock()
        self._sent: list[Message] = []
        self._link = _Link(config.flight.system_id, config.flight.component_id, self._sent)
        self._ports: dict[str, Port] = {}  # by their URLs
        self._waiting: dict[str, list[bytes]] = defaultdict(list)  # for those
        self._reader = wire.Reader()
        self._writer = wire.Writer()

    def seen_with(self, start: Start) -> World:
        return World(self.clock, start, self._carry, lambda *_: self._link, has_power_cuts=False)

    def receive(self, receiver: str, data: bytes) -> None:
        """The bytes arrive when the clock is next advanced."""
        self._waiting[self._sources[receiver]].append(data)

    def advance(self, now: float, messages: Sequence[Message], program: Sequence[Message]) -> None:
        self.clock.set(now)
        self._link.arrived += [(message, now) for message in messages]
        if self._flight.serve and program:
            self._waiting[self._flight.serve] += map(self._writer.encode, program)
        for url in [url for url in self._waiting if url in self._ports]:
            for data in self._waiting.pop(url):
                self._ports[url].deliver(data)
        self.clock.wake()

    def take_sent(self) -> list[Message]:
        sent = self._sent.copy()
        self._sent.clear()
        return sent

    async def _carry(self, source: Source, port: Port) -> None:
        self._ports[source.url] = port
        if source.url == self._flight.connect:
            port.connected(lambda data: self._sent.extend(self._reader.feed(data)))
        await asyncio.Event().wait()
