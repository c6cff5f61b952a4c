"""`npvo fly` as a process: its signals, its terminal and its word to systemd."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from companion.config import Config
from companion.finding import Finding
from companion.pipeline import Tick
from companion.runtime import systemd
from companion.runtime.display import Display
from companion.runtime.flying import FlyingApp
from companion.runtime.supervision import supervising
from companion.runtime.workers import on_worker
from companion.runtime.world import World

SWITCH_INTERVAL = 0.001  # s for which a worker may keep the event loop waiting; Python's is 0.005

log = logging.getLogger(__name__)


async def fly(
    config: Config, world: World, doubts: Sequence[Finding], warm_up: Callable[[Config], None]
) -> None:
    """Flies until SIGTERM or SIGINT."""
    display = Display(world, config.status.units)
    watchdog = systemd.Watchdog()

    def show(tick: Tick) -> None:
        display.show(tick)
        watchdog.tick(tick.status.vehicle.time)

    async def prepare() -> None:
        if config.page.enabled:
            log.info("the live page is at %s", config.page.url)
        for finding in doubts:  # now, since with the defaults there may never be a link
            log.warning("%s", finding.detail)
        await on_worker(world.start, "warm-up", partial(warm_up, config))
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, app.loop.stop)
        sys.setswitchinterval(SWITCH_INTERVAL)
        gc.collect()
        gc.freeze()  # numba's objects would otherwise make each full collection outlast a tick
        systemd.notify("READY=1")
        log.info("started in %s mode on %s", config.flight.mode, config.flight.connect)

    with display, closing(FlyingApp(config, world, doubts, show)) as app:
        async with supervising([display.task], world.clock):
            await app.run(prepare)
