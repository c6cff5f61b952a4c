"""Runs the pipeline against the real link, receivers and clock."""

import contextlib
import gc
import logging
import math
import signal
import sys
import time
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING

from companion.app import systemd
from companion.app.sites import SiteKeeper
from companion.app.terrain import TerrainLoader
from companion.config import Config
from companion.pipeline import TICK, Inputs, Pipeline, Tick
from companion.px4.link import Link
from companion.px4.session import streams_for
from companion.px4.setpoints import LOCAL_POSITION
from companion.recording.journal import Journal, LoopTiming, Observer
from companion.status.texts import Severity
from companion.traffic.formats.mavlink import DECODERS
from companion.traffic.receivers import Piece, Receiver

if TYPE_CHECKING:
    from companion.app.relay import Relay

# s from a tick's start after which its commands are not sent. If it hung halfway, they rest on
# old news: a request for a mode could undo what the pilot has chosen meanwhile.
COMMAND_DEADLINE = 0.3
FAREWELL_TIME = 1.2  # s after handing back, for the last alerts to leave
SLOW_STREAMS = 2.5  # s after the set-up by which each has come, and may be checked
LOG_LEVELS = {
    Severity.CRITICAL: logging.ERROR,
    Severity.WARNING: logging.WARNING,
    Severity.INFO: logging.INFO,
}

log = logging.getLogger(__name__)


class Loop:
    """Feeds the pipeline from the link and the receivers at 20 Hz, and sends what comes of it."""

    def __init__(
        self,
        config: Config,
        pipeline: Pipeline,
        receivers: list[Receiver],
        journal: Journal,
        terrain: TerrainLoader,
        muted: tuple[str, ...] = (),
        relay: "Relay | None" = None,
        sites: SiteKeeper | None = None,
    ) -> None:
        """`relay` carries the link in `filter` mode. Without `sites`, no learning is kept."""
        self._config, self._pipeline, self._receivers = config, pipeline, receivers
        self._journal, self._terrain, self._muted = journal, terrain, muted
        self._relay, self._stops, self._stops_taken = relay, 0, 0
        self._sites = sites

    def stop(self) -> None:
        """Asks the app to exit. A signal handler may call this in the middle of a tick."""
        self._stops += 1

    def ticks(self) -> Generator[Tick, None, None]:
        """Yields each tick once its messages are sent."""
        flight = self._config.flight
        observer = Observer(self._config, self._journal, self._pipeline.startup)
        relay = self._relay
        wanted = [*streams_for(flight), *DECODERS, *([LOCAL_POSITION] if relay else [])]
        link = Link(flight.connect, flight.system_id, wanted, flight.component_id)
        if relay:
            relay.start(link.open_raw(relay.send))
        else:
            link.keep_open()
        for receiver in self._receivers:
            receiver.start()
        try:
            due = time.monotonic()
            while True:
                inputs, pieces = self._inputs(link)
                tick = self._pipeline.tick(inputs)
                if relay:
                    relay.checkpoint.gate = tick.status.output.gate
                sent = []
                for message in tick.sent:
                    late = time.monotonic() - inputs.now > COMMAND_DEADLINE
                    stale = late and message in tick.status.output.commands
                    if message.name not in self._muted and not stale:
                        link.send(message)
                        sent.append(message)
                observer.tick(inputs, Tick(tick.status, tick.alert, tuple(sent)), pieces)
                self._terrain.follow(tick.status.vehicle)
                if self._sites:
                    self._sites.follow(tick.status.vehicle, self._pipeline.memory)
                yield tick
                now = time.monotonic()
                due = max(due + TICK, now)  # a late tick is not made up for
                time.sleep(due - now)
        finally:
            if relay:
                relay.close()
            for receiver in self._receivers:
                receiver.stop()
            link.close()

    def _inputs(self, link: Link) -> tuple[Inputs, list[Piece]]:
        messages, stops = list(link.received()), self._stops - self._stops_taken
        self._stops_taken += stops
        taken = [receiver.take() for receiver in self._receivers]
        pieces = [piece for some, _ in taken for piece in some]
        heard = [each for _, some in taken for each in some]
        ground, fault = (self._terrain.take(), self._terrain.fault), self._journal.fault
        program = self._relay.checkpoint.take() if self._relay else ()
        memory = (self._sites.take(), self._sites.fault) if self._sites else (None, None)
        now = time.monotonic()
        return Inputs(now, messages, heard, stops, fault, *ground, program, *memory), pieces


def fly(config: Config, loop: Loop, journal: Journal, show: Callable[[Tick], None]) -> None:
    """Until SIGTERM or SIGINT. An exception ends the setpoints with the app, and PX4 fails safe."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: loop.stop())
    sys.setswitchinterval(0.001)  # a worker then keeps the loop waiting for 1 ms at a time, not 5
    gc.collect()
    gc.freeze()  # numba's objects would otherwise make each full collection outlast a tick
    systemd.notify("READY=1")
    log.info("started in %s mode on %s", config.flight.mode, config.flight.connect)
    timing, logged, stopped = LoopTiming(journal), set[tuple[str, str]](), None
    set_up = math.inf
    with contextlib.closing(loop.ticks()) as ticks:
        for tick in ticks:
            status, now = tick.status, tick.status.vehicle.time
            show(tick)
            if timing.tick(now, time.monotonic() - now):
                systemd.notify("WATCHDOG=1")
                set_up = min(set_up, now) if status.vehicle.setup.complete else math.inf
                if now - set_up > SLOW_STREAMS:
                    faults = {(f.name, f.level): f for f in status.findings if f.level != "ok"}
                    for key in sorted(faults.keys() - logged):
                        log.warning("check %s (%s): %s", *key, faults[key].detail)
                    logged = set(faults)
            if tick.alert is not None:
                log.log(LOG_LEVELS[tick.alert.severity], "%s", tick.alert.text)
            if status.output.stopped:
                stopped = stopped or now
                if now - stopped > FAREWELL_TIME:
                    return
