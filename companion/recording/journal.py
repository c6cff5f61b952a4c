"""What goes into a flight log. It only observes the pipeline."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np

from companion.avoidance.stage import Work
from companion.config import Config
from companion.control.values import ControlOutput
from companion.geodesy import LocalFrame
from companion.model import Decision, Fence, Obstacle, Ownship, Report
from companion.pipeline import Inputs, Startup, Tick
from companion.planning.airframes.airframe import FOR_EVER
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.prediction.forecaster import TrackTrust
from companion.px4.state import VehicleState
from companion.recording import packing
from companion.recording.inputs import InputWriter
from companion.recording.messages import MessageWriter
from companion.status.protection import Cause, Protection
from companion.traffic.receivers import Piece
from companion.traffic.sighting import is_private

VERSION = 2
CONTINUED = "continued"  # the topic that begins each further part of a log
WITHHELD = "withheld"  # the topic that says that an aircraft was heard which may not be stored
WITHHELD_INTERVAL = 10.0  # s
DOUBTS = ("accuracy", "levels", "delay", "covariance")
FORECASTS = 8  # aircraft whose forecasts are written each second; replay can make the others
# of those, the first that are written with all their futures while there are threats
AIRCRAFT_IN_FULL = 3
WAYPOINTS = 8  # of the trajectory that are written each second
# the first that are otherwise written with a few futures, and how many
AIRCRAFT_DRAWN = 4
PATHS_DRAWN = 12
STALL = 1.0  # s between two ticks, after which PX4 would have failed safe


class Journal(Protocol):
    @property
    def fault(self) -> str | None:
        """What is wrong with the recording, in words for the operator."""

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        """Never waits. The entry must not be changed afterwards."""

    def wants_new_part(self, now: float, armed: bool) -> bool: ...


class NoJournal:
    fault = None

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        pass

    def wants_new_part(self, now: float, armed: bool) -> bool:
        return False


def _fields(value: Report | Ownship | Decision) -> dict[str, Any]:
    return {name: getattr(value, name) for name in value.__slots__}


def _report(report: Report) -> dict[str, Any]:
    """Without the doubts that it does not have."""
    entry = _fields(report)
    return {key: value for key, value in entry.items() if value or key not in DOUBTS}


class Observer:
    """Writes what crossed each boundary of a tick."""

    def __init__(self, config: Config, journal: Journal, startup: Startup | None = None) -> None:
        self._config = config
        self._journal = journal
        self._startup: Startup | None = startup or Startup()  # until it is written
        self._trust: dict[str, TrackTrust] = {}
        self._trust_written = -math.inf
        self._last_tick = math.inf
        self._forget()

    def _forget(self) -> None:
        """All that is written only when it changes will be written afresh."""
        self._inputs = InputWriter()
        self._sent = MessageWriter()
        self._frame: LocalFrame | None = None
        self._fence = Fence()
        self._control: dict[str, Any] = {}
        self._protection: dict[str, Any] = {}
        self._forecasts_written = -math.inf
        self._withheld = -math.inf

    def tick(self, inputs: Inputs, tick: Tick, pieces: Sequence[Piece] = ()) -> None:
        """`pieces` are the receivers' bytes that this tick took."""
        write = self._journal.write
        work = tick.status.work
        if self._startup is not None:
            write("startup", inputs.now, asdict(self._startup))
            self._startup = None
        elif self._journal.wants_new_part(inputs.now, tick.status.vehicle.armed):
            new_home = tick.status.vehicle.frame is not self._frame
            write(CONTINUED, inputs.now, {"new_home": new_home})
            self._forget()
        self._outputs(inputs, tick)
        self._learning(inputs.now, work)
        if tick.sent:
            write("sent", inputs.now, {"messages": [self._sent.row(each) for each in tick.sent]})
        # Last, so that a log which holds this entry holds the whole tick.
        write("tick", inputs.now, self._inputs.entry(inputs, pieces, work.steps))

    def _learning(self, now: float, work: Work) -> None:
        for reset in work.resets:
            if not is_private(reset.id):
                self._journal.write("reset", now, asdict(reset))
        self._trust |= {each.id: each for each in work.trust if not is_private(each.id)}
        if self._trust and now - self._trust_written >= 0.999:
            tracks = [
                {"id": each.id, "share": round(each.share, 3), "gain": round(each.gain, 3)}
                for each in self._trust.values()
            ]
            self._journal.write("trust", now, {"tracks": tracks})
            self._trust = {}
            self._trust_written = now

    def _outputs(self, inputs: Inputs, tick: Tick) -> None:
        status = tick.status
        now = inputs.now
        write = self._journal.write
        vehicle = status.vehicle
        if vehicle.frame is not None and vehicle.frame is not self._frame:
            self._frame = vehicle.frame
            self._fence = Fence()
            home = {
                key: getattr(vehicle.frame, key) for key in ("latitude", "longitude", "altitude")
            }
            write("start", now, {"seed": self._config.flight.seed, "home": home})
        if vehicle.setup.fence is not None and vehicle.setup.fence != self._fence:
            self._fence = vehicle.setup.fence
            write("fence", now, asdict(self._fence))
        for report in status.work.reports:
            if not is_private(report.id):
                write("report", now, _report(report))
            elif now - self._withheld >= WITHHELD_INTERVAL:
                self._withheld = now
                write(WITHHELD, now, {})
        if status.situation is not None:
            self._decision(status.vehicle, status.situation)
        control = {
            "state": status.output.control.state.name.lower(),
            "mode": vehicle.mode.name.lower() if vehicle.linked else None,
            "hindrance": status.reason,
        }
        if self._config.flight.mode == "filter":
            control["filter"] = _filtering(status.output)
        if control != self._control:
            self._control = control
            write("control", now, control)
        if now - self._last_tick > STALL:
            self._note_protection(self._last_tick, Protection(Cause.STALLED), None, False)
        self._last_tick = now
        is_known = vehicle.airborne or vehicle.landed
        airborne = vehicle.airborne if is_known else None
        self._note_protection(now, status.protection, airborne, status.picture.has_unplaced)
        if tick.alert is not None:
            write(
                "alert",
                now,
                {"severity": tick.alert.severity.name.lower(), "text": tick.alert.text},
            )

    def _note_protection(
        self, time: float, protection: Protection, airborne: bool | None, no_bearing: bool
    ) -> None:
        entry = {
            "level": protection.level.name.lower(),
            "why": protection.why,
            "airborne": airborne,
            "no_bearing": no_bearing,
        }
        if entry != self._protection:
            self._protection = entry
            self._journal.write("protection", time, entry)

    def _decision(self, vehicle: VehicleState, situation: Situation) -> None:
        now = vehicle.time
        decision = situation.decision
        entry = {
            "ownship": _fields(situation.ownship),
            "desired": situation.desired,
            **_fields(decision),
        }
        self._journal.write("decision", now, entry)
        if now - self._forecasts_written >= 0.999:
            self._forecasts_written = now
            public = (each for each in situation.obstacles if not is_private(each.id))
            ranked = sorted(public, key=lambda each: each.id not in decision.threats)
            aircraft = [
                _aircraft(obstacle, situation.label(obstacle.id), rank, bool(decision.threats))
                for rank, obstacle in enumerate(ranked[:FORECASTS])
            ]
            self._journal.write(
                "forecasts",
                now,
                entry | {"aircraft": aircraft} | _route(situation.trajectory, vehicle),
            )


def _filtering(output: ControlOutput) -> str:
    if output.gate.setpoint is not None:
        return "avoiding"
    return "withheld" if output.gate.shut and not output.control.engaged else "passing"


def _route(trajectory: Trajectory, vehicle: VehicleState) -> dict[str, Any]:
    """Gives the first waypoints, each as its north, east, down, speed and wait.

    A vehicle with a wing adds what that can do, and each waypoint's form and orbit.
    """
    waypoints = trajectory.waypoints[:WAYPOINTS]
    rows = [[*each.position, each.speed, min(each.wait, FOR_EVER)] for each in waypoints]
    route: dict[str, Any] = {"waypoints": np.round(rows, 2).tolist()}
    if vehicle.wing is not None:
        route["wing"] = {
            "flight": vehicle.wing._asdict(),
            "form": vehicle.form.name,
            "forms": [each.form and each.form.name for each in waypoints],
            "orbits": [each.orbit for each in waypoints],
        }
    return route


def _aircraft(obstacle: Obstacle, label: str, rank: int, threatened: bool) -> dict[str, Any]:
    entry = {
        "id": obstacle.id,
        "label": label,
        "kind": obstacle.kind,
        "altitude_known": obstacle.altitude_known,
        "times": np.round(obstacle.forecast.times, 3).tolist(),
        "centers": np.round(obstacle.forecast.centers, 2).tolist(),
        "shapes": np.round(obstacle.forecast.shapes, 4).tolist(),
    }
    if obstacle.levels:
        entry["levels"] = obstacle.levels
    if obstacle.futures and rank < AIRCRAFT_DRAWN:
        whole = threatened and rank < AIRCRAFT_IN_FULL
        futures = obstacle.futures if whole else packing.few(obstacle.futures, PATHS_DRAWN)
        entry["futures"] = packing.packed(futures, obstacle.kind) | {"whole": whole}
        entry["spread"] = np.round(obstacle.spread, 2).tolist()
    return entry


class LoopTiming:
    """Writes each second's longest gap between ticks and longest tick."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._last = self._since = math.nan
        self._gap = self._busy = 0.0

    def tick(self, now: float, busy: float) -> None:
        if math.isnan(self._last):
            self._last = self._since = now
        self._gap = max(self._gap, now - self._last)
        self._busy = max(self._busy, busy)
        self._last = now
        if now - self._since < 1.0:
            return
        self._journal.write("timing", now, {"gap": self._gap, "busy": self._busy})
        self._since = now
        self._gap = 0.0
        self._busy = 0.0
