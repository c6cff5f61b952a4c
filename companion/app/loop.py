"""Runs the controller against the real link, receivers and clock."""

import asyncio
import contextlib
import gc
import logging
import signal
import sys
import time
from collections.abc import AsyncGenerator

from companion.app import systemd
from companion.config import Config
from companion.pipeline import TICK, Controller
from companion.px4.link import Link
from companion.recording.journal import Journal, LoopTiming
from companion.status.alerts import Severity
from companion.status.checks import Finding
from companion.traffic.receivers import Receiver

FAREWELL = 1.2  # s after handing back, for the last alerts to leave
LEVELS = {
    Severity.CRITICAL: logging.ERROR,
    Severity.WARNING: logging.WARNING,
    Severity.INFO: logging.INFO,
}

log = logging.getLogger(__name__)


async def ticks(
    config: Config, controller: Controller, receivers: list[Receiver], muted: tuple[str, ...] = ()
) -> AsyncGenerator[float, None]:
    """Drive the controller at 20 Hz. Yields each tick's time once its messages are sent."""
    link = Link(config.flight.connect, config.flight.system_id)
    opener = asyncio.create_task(link.keep_open())
    for receiver in receivers:
        receiver.start()
    try:
        due = time.monotonic()
        while True:
            for message, arrival in link.received():
                controller.receive(message, arrival)
            for receiver in receivers:
                for arrival, sightings in receiver.received():
                    controller.hear(receiver.name, arrival, sightings)
            now = time.monotonic()
            for message in controller.tick(now):
                if message.name not in muted:
                    link.send(message)
            yield now
            due = max(due + TICK, time.monotonic())  # a late tick is not made up for
            await asyncio.sleep(due - time.monotonic())
    finally:
        opener.cancel()
        for receiver in receivers:
            receiver.stop()
        link.close()


async def fly(
    config: Config, controller: Controller, receivers: list[Receiver], journal: Journal
) -> None:
    """Until SIGTERM or SIGINT. An exception ends the setpoints with the app, and PX4 holds."""
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(
            number, lambda: controller.stop(time.monotonic())
        )
    sys.setswitchinterval(0.001)  # a worker then keeps the loop waiting for 1 ms at a time, not 5
    gc.collect()
    gc.freeze()  # numba's objects would otherwise make each full collection outlast a tick
    systemd.notify("READY=1")
    log.info("started in %s mode on %s", config.flight.mode, config.flight.connect)
    timing, shown, stopped = LoopTiming(journal), set[Finding](), None
    async with contextlib.aclosing(ticks(config, controller, receivers)) as loop:
        async for now in loop:
            if timing.tick(now, time.monotonic() - now):
                systemd.notify("WATCHDOG=1")
                if controller.session.set_up:
                    faults = {
                        f for f in (*controller.findings, *controller.computer) if f.level != "ok"
                    }
                    for finding in faults - shown:
                        log.warning(
                            "check %s (%s): %s", finding.name, finding.level, finding.detail
                        )
                    shown = faults
            if controller.told is not None:
                log.log(LEVELS[controller.told.severity], "%s", controller.told.text)
            if controller.stopped:
                stopped = stopped or now
                if now - stopped > FAREWELL:
                    return
