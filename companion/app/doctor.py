"""Listens for a few seconds as the app would, without any control, and says what it found."""

import contextlib
import math
from dataclasses import dataclass, replace

from companion.app import computer, workers
from companion.app.loop import Loop
from companion.app.surroundings import Surroundings
from companion.app.terrain import TerrainLoader
from companion.config import Config
from companion.pipeline import Pipeline
from companion.px4 import link
from companion.recording.journal import NoJournal
from companion.status.checks import VERSION, Checks
from companion.status.finding import Finding, Fixable
from companion.traffic.receivers import Receiver

# Neither the ground station nor PX4's arm authorisation must take this for the app.
MUTED = ("STATUSTEXT", "COLLISION", "ADSB_VEHICLE", "COMMAND_ACK")
LINK_TIMEOUT, LONGEST_EXAMINATION = 6.0, 30.0  # s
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


def examine(config: Config) -> Examination:
    link.check_url(config.flight.connect)
    receivers = [Receiver(receiver) for receiver in config.traffic.receivers]
    terrain = TerrainLoader(config)
    headroom = computer.headroom(config)
    advisory = config.changed({"flight": {"mode": "advise"}})
    loop = Loop(
        config, Pipeline(advisory, workers.in_thread), receivers, NoJournal(), terrain, MUTED
    )
    start = set_up = math.inf
    surroundings = Surroundings(config, terrain, receivers)
    with contextlib.closing(loop.ticks()) as ticks:
        for tick in ticks:
            vehicle, healths = tick.status.vehicle, tick.status.picture.receivers
            surroundings.tick(tick.status)
            now, start = vehicle.time, min(start, vehicle.time)
            set_up = min(set_up, now if vehicle.setup.complete else math.inf)
            unheard = not vehicle.linked and now - start > LINK_TIMEOUT
            waiting = any(
                each.state == "waiting" and not each.connected for each in healths.values()
            )
            finished = (unheard or now - set_up > LISTENING_TIME) and not waiting
            if (finished and not terrain.busy) or now - start > LONGEST_EXAMINATION:
                break
    # By now, what has not come is missing.
    vehicle = vehicle._replace(setup=replace(vehicle.setup, complete=True))
    findings = [
        *Checks(config).tick(vehicle),
        *surroundings.of_terrain(vehicle),
        *surroundings.of_traffic(tick.status),
        headroom,
    ]
    return Examination(findings, vehicle.armed)
