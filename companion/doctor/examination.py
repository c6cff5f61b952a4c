"""Listens for a few seconds as the app would, without any control, and says what it found."""

import math
from dataclasses import dataclass, replace

from companion.config import Config
from companion.doctor import computer
from companion.finding import Finding
from companion.pipeline import Pipeline, Tick
from companion.px4 import ground_station
from companion.px4.parameter_checks import Fixable
from companion.recording.journal import NoJournal
from companion.runtime.address import check_free
from companion.runtime.loop import Loop
from companion.runtime.surroundings import Surroundings
from companion.runtime.world import World
from companion.status.checks import VERSION, Checks

LINK_TIMEOUT = 6.0  # s
LONGEST_EXAMINATION = 30.0  # s
LISTENING_TIME = 4.5  # s: enough for the telemetry's rate, and for a receiver to show a fault


@dataclass(frozen=True, slots=True)
class Examination:
    findings: list[Finding]
    armed: bool

    @property
    def fixable(self) -> list[Fixable]:
        return [finding for finding in self.findings if isinstance(finding, Fixable)]

    @property
    def refusal(self) -> str | None:
        """Why no parameter may be written. On an unknown autopilot a value may mean anything."""
        for finding in self.findings:
            if finding.level == "fail" and finding.name in ("link", "vehicle", "commands", VERSION):
                return f"the check '{finding.name}' fails"
        return "the vehicle is armed" if self.armed else None


async def examine(config: Config, world: World) -> Examination:
    check_free(config.flight.connect)
    # Neither the ground station nor PX4's arm authorisation must take this for the app.
    loop = Loop(config, world, NoJournal(), muted=ground_station.SPOKEN, may_serve=False)
    surroundings = Surroundings(config, loop.terrain, loop.receivers)
    headroom = computer.headroom(config)
    began = world.clock.now()
    set_up = math.inf

    def has_heard_enough(tick: Tick) -> bool:
        nonlocal set_up
        surroundings.tick(tick.status)
        vehicle = tick.status.vehicle
        if vehicle.setup.complete:
            set_up = min(set_up, vehicle.time)
        unheard = not vehicle.linked and vehicle.time - began > LINK_TIMEOUT
        healths = tick.status.picture.receivers.values()
        waiting = any(each.state == "waiting" and not each.connected for each in healths)
        finished = (unheard or vehicle.time - set_up > LISTENING_TIME) and not waiting
        return (finished and not loop.terrain.busy) or vehicle.time - began > LONGEST_EXAMINATION

    advisory = config.changed({"flight": {"mode": "advise"}})
    status = (await loop.run(Pipeline(advisory, world.start), has_heard_enough)).status
    # By now, what has not come is missing.
    vehicle = status.vehicle._replace(setup=replace(status.vehicle.setup, complete=True))
    findings = [
        *Checks(config).tick(vehicle),
        *surroundings.of_terrain(vehicle),
        *surroundings.of_traffic(status),
        headroom,
    ]
    return Examination(findings, vehicle.armed)
