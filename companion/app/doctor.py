"""Listens for a few seconds as the app would, without any control, and says what it found."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from companion.app import computer, workers
from companion.app.coverage import terrain_findings
from companion.app.loop import Loop
from companion.app.terrain import TerrainLoader
from companion.channels import Address
from companion.config import Config
from companion.pipeline import Pipeline
from companion.px4 import link
from companion.recording.journal import NoJournal
from companion.status.checks import VERSION, Checks
from companion.status.datum_check import DatumCheck
from companion.status.finding import Finding, Fixable, judged
from companion.traffic.health import ReceiverHealth
from companion.traffic.receivers import Receiver

# The ground station must not take this for the app.
MUTED = ("STATUSTEXT", "COLLISION", "ADSB_VEHICLE")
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
    headroom = computer.warm_up(config)
    advisory = config.changed({"flight": {"mode": "advise"}})
    loop = Loop(
        config, Pipeline(advisory, workers.in_thread), receivers, NoJournal(), terrain, MUTED
    )
    start = set_up = math.inf
    datums = DatumCheck(config)
    with contextlib.closing(loop.ticks()) as ticks:
        for tick in ticks:
            vehicle, healths = tick.status.vehicle, tick.status.picture.receivers
            datums.tick(vehicle, tick.status.picture)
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
        *terrain_findings(config, vehicle, terrain.grid, terrain.fault),
        *_receiver_findings(config, healths, receivers),
        *datums.findings(),
        headroom,
    ]
    return Examination(findings, vehicle.armed)


def _receiver_findings(
    config: Config, healths: Mapping[str, ReceiverHealth], receivers: list[Receiver]
) -> Iterator[Finding]:
    if not healths:
        advice = (
            "only traffic on the autopilot link is heard; "
            "add [[traffic.receivers]] or set traffic.autopilot_silent_after"
        )
        yield judged("receivers", "none is watched", advice, warn=True)
    by_name = {receiver.name: receiver for receiver in receivers}
    urls = {receiver.label: receiver.source for receiver in config.traffic.receivers}
    for name, health in healths.items():
        found = "heard" if health.state == "ok" else "silent"
        advice = "check its power, its address and its format"
        if receiver := by_name.get(name):
            decoder = receiver.decoder
            found = receiver.failure or f"{decoder.frames} frames, {decoder.corrupt} corrupt"
        if health.fault:
            found, advice = f"it {health.fault}", "check its antennas, settings and firmware"
        elif health.listening:
            advice = "it is connected, so the sky may be empty; try again with an aircraft near"
        elif port := _loopback_port(urls.get(name, "")):
            advice = (
                f"{urls[name]} listens on loopback, so it hears only this computer; "
                f"for a receiver on Wi-Fi or Ethernet write udp://0.0.0.0:{port}"
            )
        yield judged(
            f"receiver {name}", found, advice, fail=not health.listening, warn=health.state != "ok"
        )


def _loopback_port(url: str) -> int | None:
    if not url.startswith(("udp://", "udpin://")):
        return None
    address = Address.parse(url)
    return address.number if address.place.startswith(("127.", "localhost")) else None
