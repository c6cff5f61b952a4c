"""Listens for a few seconds as the app would, without any control, and says what it found."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from companion.app import computer, workers
from companion.app.coverage import terrain_findings
from companion.app.loop import Loop
from companion.app.terrain import TerrainLoader
from companion.config import Config
from companion.pipeline import Pipeline
from companion.px4 import link, protocol
from companion.px4.telemetry import RATE_WINDOW
from companion.recording.journal import NoJournal
from companion.status.checks import VERSION, vehicle_findings
from companion.status.finding import Finding, Fixable, judged
from companion.traffic.receivers import Receiver

MUTED = ("STATUSTEXT", "COLLISION")  # the ground station must not take this for the app
NO_LINK, PATIENCE = 6.0, 30.0  # s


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


async def examine(config: Config) -> Examination:
    link.check_url(config.flight.connect)
    receivers = [Receiver(receiver) for receiver in config.traffic.receivers]
    terrain = TerrainLoader(config)
    headroom = computer.warm_up(config)
    advisory = config.changed({"flight": {"mode": "advise"}})
    loop = Loop(
        config, Pipeline(advisory, workers.in_thread), receivers, NoJournal(), terrain, MUTED
    )
    start = set_up = math.inf
    async with contextlib.aclosing(loop.ticks()) as ticks:
        async for tick in ticks:
            vehicle, states = tick.status.vehicle, tick.status.picture.receivers
            now, start = vehicle.time, min(start, vehicle.time)
            set_up = min(set_up, now if vehicle.setup.complete else math.inf)
            unheard = not vehicle.linked and now - start > NO_LINK
            finished = (unheard or now - set_up > RATE_WINDOW) and "waiting" not in states.values()
            if (finished and not terrain.busy) or now - start > PATIENCE:
                break
    # By now, what has not come is missing.
    vehicle = replace(vehicle, setup=replace(vehicle.setup, complete=True))
    findings = [
        *vehicle_findings(config, vehicle),
        *terrain_findings(config, vehicle, terrain.grid, terrain.trouble),
        *_receiver_findings(states, receivers),
        headroom,
    ]
    beat = vehicle.heartbeat
    return Examination(findings, bool(beat and beat["base_mode"] & protocol.ARMED))


def _receiver_findings(states: Mapping[str, str], receivers: list[Receiver]) -> Iterator[Finding]:
    if not states:
        advice = (
            "only traffic on the autopilot link is heard; "
            "add [[traffic.receivers]] or set traffic.autopilot_silent_after"
        )
        yield judged("receivers", "none is watched", advice, warn=True)
    by_name = {receiver.name: receiver for receiver in receivers}
    for name, state in states.items():
        found = "heard" if state == "ok" else "silent"
        if receiver := by_name.get(name):
            found = (
                receiver.failure
                or f"{receiver.decoder.frames} frames, {receiver.decoder.corrupt} corrupt"
            )
        yield judged(
            f"receiver {name}",
            found,
            "check its power, its address and its format",
            fail=state != "ok",
        )
