"""The whole flight app without its I/O: messages in, messages out, once a tick.

`npvo fly` and the fast simulator both drive this.
"""

import math
from dataclasses import dataclass

from companion.app.workers import Start
from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.control.conflict import View
from companion.control.controller import Helm
from companion.control.intent import GUARDED
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Mode
from companion.px4.session import Session
from companion.px4.telemetry import Telemetry
from companion.recording.journal import Journal
from companion.status.alerts import Alert, Alerts, Severity
from companion.status.checks import Finding, autopilot_findings
from companion.status.threats import ThreatNotices
from companion.surveillance import Lookout, ReceiverHealth
from companion.traffic.formats import mavlink
from companion.traffic.sighting import Sighting

TICK = 0.05  # s
REVIEW = 0.5  # s between runs of the checks
LOW = 2.0  # m under the floor
START_UP = 5.0  # s of no link or no position before that is news


@dataclass(frozen=True, slots=True)
class Status:
    """For the live view, which reads it from another thread."""

    mode: Mode | None  # PX4's; None without a link
    control: str
    hindrance: str | None
    receivers: dict[str, str]
    view: View | None


class Controller:
    def __init__(self, config: Config, journal: Journal, start: Start) -> None:
        self._config, self._journal, self._start = config, journal, start
        trim = config.flight.trim_streams
        trim = config.flight.connect.startswith("serial") if trim is None else trim
        self.telemetry = Telemetry()
        self.session = Session(config.flight.system_id, self.telemetry, trim)
        self.receivers = ReceiverHealth(config)
        self.findings: list[Finding] = []  # about the autopilot
        self.computer: list[Finding] = []  # about this computer; the caller's to fill
        self.alerts = Alerts()
        self.told: Alert | None = None  # during the last tick
        self.status = Status(None, "standby", "no link", {}, None)
        self._helm = Helm(config, self.telemetry, self.session, self.alerts)
        self._threats = ThreatNotices(self.alerts)
        self._lookout: Lookout | None = None
        self._inbox: list[Message] = []
        self._heard: list[tuple[str, float, Sighting]] = []
        self._started: float | None = None
        self._reviewed = -math.inf

    @property
    def stopped(self) -> bool:
        return self._helm.stop_by is not None and self._helm.idle

    def stop(self, now: float) -> None:
        """Hand back and make `stopped` true. Asking again cuts a manoeuvre short."""
        first = self._helm.stop_by is None
        self._helm.stop_by = now + self._config.flight.shutdown_grace if first else now
        self.alerts.set("exit", Severity.CRITICAL, "exiting: no more avoidance")

    def receive(self, message: Message, arrival: float) -> None:
        """A message from the autopilot link."""
        own = (self._config.flight.system_id, protocol.AUTOPILOT_COMPONENT)
        if (message.system, message.component) == own and message.name != "ADSB_VEHICLE":
            self.telemetry.hear(message, arrival)
            if message.fields.get("target_component", 0) in (0, protocol.COMPANION_COMPONENT):
                self._inbox.append(message)
        elif message.name in mavlink.DECODERS:
            self.hear(AUTOPILOT, arrival, mavlink.decode(message))

    def hear(self, receiver: str, arrival: float, sightings: list[Sighting]) -> None:
        """A valid frame from a receiver, with the aircraft in it, if any."""
        self.receivers.heard(receiver, arrival)
        own = f"MAV{self._config.flight.system_id}"
        self._heard += [
            (receiver, arrival, sighting) for sighting in sightings if sighting.id != own
        ]

    def tick(self, now: float) -> list[Message]:
        self._started = now if self._started is None else self._started
        (inbox, self._inbox), (heard, self._heard) = (self._inbox, []), (self._heard, [])
        telemetry, view = self.telemetry, None
        sent = self.session.tick(now, inbox)
        if telemetry.frame and not (self._lookout and self._lookout.frame is telemetry.frame):
            self._lookout = Lookout(self._config, telemetry.frame, self._journal, self._start, now)
        if now - self._reviewed >= REVIEW:
            self._review(now)
        if self._lookout is not None:
            reference = telemetry.reference(now)
            self._lookout.tick(now, reference, heard)
            view = self._helm.look(reference.ownship, self._lookout) if reference else None
        hindrance = self._hindrance(now, view)
        sent = (
            self._helm.tick(now, view, hindrance is None, inbox) + sent
        )  # the setpoint goes first

        before = self.status
        mode = telemetry.mode(now) if telemetry.heartbeat(now) else None
        control, receivers = self._helm.control.state.name.lower(), self.receivers.states(now)
        self.status = Status(mode, control, hindrance, receivers, view)
        if (before.mode, before.control, before.hindrance) != (mode, control, hindrance):
            entry = {"state": control, "mode": mode and mode.name.lower(), "hindrance": hindrance}
            self._journal.write("control", now, entry)
        blind = any(state != "ok" for state in receivers.values())
        sent += self._threats.tick(now, view, self._helm.control.engaged, blind)
        self._report_health(now, now - self._started > START_UP)
        self.told = self.alerts.next(now)
        if self.told is not None:
            self._journal.write(
                "alert", now, {"severity": self.told.severity.name.lower(), "text": self.told.text}
            )
            sent.append(self.told.message())
        return sent

    def _review(self, now: float) -> None:
        self._reviewed = now
        self.findings = list(autopilot_findings(self._config, self.telemetry, self.session, now))
        if self._lookout is not None and self.session.fence_items is not None:
            self._lookout.set_fence(self.session.fence(self._lookout.frame))

    def _hindrance(self, now: float, view: View | None) -> str | None:
        """Why the app may only give alerts, the own position apart."""
        telemetry, mode = self.telemetry, self.telemetry.mode(now)
        if telemetry.heartbeat(now) is None:
            return "no link"
        if self._config.flight.mode == "advise":
            return "advise mode"
        if failed := self._failed_check():
            return failed
        if not telemetry.airborne(now):
            return "not in flight"
        if telemetry.failsafe(now):
            return "PX4 failsafe"
        if mode not in GUARDED and not (mode is Mode.OFFBOARD and self._helm.control.engaged):
            return f"{mode.name.lower()} mode"
        low = view is not None and -view.ownship.position[2] < self._config.airspace.floor - LOW
        if low and not (self._helm.control.engaged or self._helm.goals):
            return "below the floor"  # where a sideways dash could hit anything
        return None

    def _failed_check(self) -> str | None:
        return next(
            (f"check {f.name}" for f in (*self.findings, *self.computer) if f.level == "fail"), None
        )

    def _report_health(self, now: float, settled: bool) -> None:
        alerts, status, linked = self.alerts, self.status, self.status.mode is not None
        alerts.condition(
            "link",
            Severity.CRITICAL,
            "no link to PX4" if settled and not linked else None,
            "link restored",
        )
        fault = self.telemetry.position_fault(now) if linked and settled else None
        trouble = fault and f"own position {fault}: not avoiding"
        alerts.condition("position", Severity.CRITICAL, trouble, "own position good")
        if self.session.set_up and self._reviewed == now:
            if failed := self._failed_check():
                if settled:
                    alerts.set("ready", Severity.WARNING, f"alerts only: {failed}")
            else:
                alerts.set("ready", Severity.INFO, f"ready, {self._config.flight.mode} mode")
        for name, state in status.receivers.items():
            trouble = f"receiver {name} silent" if state == "silent" else None
            alerts.condition(
                f"receiver {name}", Severity.WARNING, trouble, f"receiver {name} heard again"
            )
        if status.view and status.view.manoeuvring and status.hindrance:
            alerts.set("hindered", Severity.WARNING, f"not avoiding: {status.hindrance}")
        if changes := self.session.mission_changes:
            alerts.set("mission", Severity.INFO, f"mission replaced ({changes})")
        alerts.condition("log", Severity.WARNING, self._journal.trouble, "recording again")
        if self._lookout is not None:
            self._lookout.report_health(now, alerts)
