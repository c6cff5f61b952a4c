"""The 20 Hz loop. `npvo fly`, `doctor` and the fast bench all run this one."""

from collections.abc import Callable, Collection
from functools import partial

from companion.config import Config
from companion.ground.loader import TerrainLoader
from companion.pipeline import TICK, Inputs, Pipeline, Tick
from companion.px4.autopilot import messages_for
from companion.px4.message import Message
from companion.recording.journal import Journal, Observer
from companion.runtime.links import Links
from companion.runtime.receiver import Receiver
from companion.runtime.sites import SiteKeeper
from companion.runtime.supervision import supervising
from companion.runtime.workers import on_worker
from companion.runtime.world import World
from companion.traffic.formats.mavlink import DECODERS
from companion.traffic.receivers import Piece

# s from a tick's start after which its commands are not sent. If it hung halfway, they rest on
# old news: a request for a mode could undo what the pilot has chosen meanwhile.
COMMAND_DEADLINE = 0.3


class Loop:
    """Feeds the pipeline from the links and the receivers, and sends what comes of it.

    Each tick is computed on a worker. If one hangs, the setpoints stop and the relay goes on.
    """

    def __init__(
        self,
        config: Config,
        world: World,
        journal: Journal,
        sites: SiteKeeper | None = None,
        muted: Collection[str] = (),
        may_serve: bool = True,
    ) -> None:
        """Without `sites`, no learning is kept. Messages of the `muted` names are never sent.

        Unless it `may_serve`, the user's program gets no link even in `filter` mode.
        """
        self._config = config
        self._world = world
        self._journal = journal
        self._sites = sites
        self._muted = muted
        self._stops = 0
        serves = may_serve and config.flight.mode == "filter"
        wanted = [*DECODERS, *messages_for(config.traffic)]
        self._links = Links(config.flight, world, wanted, serves)
        reach = config.traffic.max_range
        self.receivers = [Receiver(each, world, reach) for each in config.traffic.receivers]
        self.terrain = TerrainLoader(config, partial(world.start, "terrain"))

    def stop(self) -> None:
        """Asks the pipeline to hand the vehicle back, because the app is to exit."""
        self._stops += 1

    async def run(self, pipeline: Pipeline, is_last: Callable[[Tick], bool]) -> Tick:
        """Shows each tick to `is_last` once its messages are sent, and returns the last.

        An exception in a tick ends the loop and its setpoints, and PX4 then fails safe.
        """
        clock = self._world.clock
        observer = Observer(self._config, self._journal, pipeline.startup)
        tasks = [*self._links.tasks, *(task for each in self.receivers for task in each.tasks)]
        async with supervising(tasks, clock):
            due = clock.now()
            while True:
                due = max(due + TICK, clock.now())  # a late tick is not made up for
                await clock.sleep(due - clock.now())
                tick = await self._tick(pipeline, observer)
                if is_last(tick):
                    return tick

    async def _tick(self, pipeline: Pipeline, observer: Observer) -> Tick:
        inputs, pieces = self._inputs()
        tick = await on_worker(self._world.start, "tick", partial(pipeline.tick, inputs))
        if self._links.relay:
            self._links.relay.checkpoint.gate = tick.status.output.gate
        sent = await self._send(tick, inputs.now + COMMAND_DEADLINE)
        observer.tick(inputs, tick._replace(sent=sent), pieces)
        self.terrain.follow(tick.status.vehicle)
        for receiver in self.receivers:
            receiver.follow(tick.status.vehicle)
        if self._sites:
            self._sites.follow(tick.status.vehicle, pipeline.memory)
        return tick

    async def _send(self, tick: Tick, deadline: float) -> tuple[Message, ...]:
        """Returns what was sent."""
        sent = []
        for message in tick.sent:
            stale = self._world.clock.now() > deadline and message in tick.status.output.commands
            if message.name not in self._muted and not stale:
                await self._links.own.send(message)
                sent.append(message)
        return tuple(sent)

    def _inputs(self) -> tuple[Inputs, list[Piece]]:
        relay = self._links.relay
        sites = self._sites
        taken = [receiver.take() for receiver in self.receivers]
        inputs = Inputs(
            now=self._world.clock.now(),
            messages=self._links.own.take(),
            heard=[each for _, some in taken for each in some],
            stops=self._stops,
            log_fault=self._journal.fault,
            terrain=self.terrain.take(),
            terrain_fault=self.terrain.fault,
            program=relay.checkpoint.take() if relay else (),
            memory=sites.take() if sites else None,
            memory_fault=sites.fault if sites else None,
        )
        self._stops = 0
        return inputs, [piece for some, _ in taken for piece in some]
