"""The app as it flies: the loop, with its log, its memo, its sites and its page."""

import math
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import wait

from companion.config import Config
from companion.finding import Finding
from companion.pipeline import Pipeline, Startup, Tick
from companion.recording.journal import LoopTiming
from companion.recording.recorder import FLUSH_INTERVAL, Recorder
from companion.runtime.live import LivePage
from companion.runtime.loop import Loop
from companion.runtime.memo_file import MemoFile
from companion.runtime.sites import SiteKeeper
from companion.runtime.supervision import Task, supervising
from companion.runtime.workers import CLOSING, on_worker
from companion.runtime.world import World

FAREWELL_TIME = 1.2  # s after handing back, for the last alerts to leave


async def _nothing() -> None:
    pass


class FlyingApp:
    def __init__(
        self,
        config: Config,
        world: World,
        doubts: Sequence[Finding] = (),
        show: Callable[[Tick], None] = lambda tick: None,
    ) -> None:
        """`doubts` are what was found wrong with this computer. `show` is given each tick."""
        self._world = world
        self._show = show
        self.recorder = Recorder(config, synced=world.has_power_cuts)
        self._sites = SiteKeeper(config, world.start)
        self.loop = Loop(config, world, self.recorder, self._sites)
        self._page = LivePage(config, world, self.loop.terrain, self.loop.receivers)
        self._kept = MemoFile(config, world.start)
        memo = self._kept.memo
        startup = Startup(tuple(doubts), memo.goals_spent, memo.unfinished)
        self._pipeline = Pipeline(config, world.start, startup)
        self._timing = LoopTiming(self.recorder)
        self._exit_at = math.inf

    async def run(self, prepare: Callable[[], Awaitable[None]] = _nothing) -> None:
        """Flies until the loop has been stopped. The page is served while it `prepare`s too."""
        clock = self._world.clock
        async with supervising(self._page.tasks, clock):
            await prepare()
            async with supervising([Task("the log", self._flush)], clock):
                await self.loop.run(self._pipeline, self._is_last)

    def close(self) -> None:
        """Saves what is unsaved. It needs no event loop, and waits only a little for the disk."""
        self._page.close()
        self._kept.close()
        self._sites.close()
        wait([self._world.start("log", self.recorder.close)], CLOSING)

    def _is_last(self, tick: Tick) -> bool:
        now = tick.status.vehicle.time
        self._kept.update(self._pipeline.memo)
        self._page.tick(tick)
        self._show(tick)
        self._timing.tick(now, self._world.clock.now() - now)
        if tick.status.output.stopped:
            self._exit_at = min(self._exit_at, now + FAREWELL_TIME)
        return now >= self._exit_at

    async def _flush(self) -> None:
        await self._world.clock.sleep(FLUSH_INTERVAL)
        await on_worker(self._world.start, "log", self.recorder.flush)
