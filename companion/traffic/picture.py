"""The second stage of a tick: what the receivers heard in, one `TrafficPicture` out."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from companion.config import Config
from companion.config.traffic import AUTOPILOT
from companion.geodesy import LocalFrame
from companion.model import Report
from companion.px4.state import VehicleState
from companion.traffic.fusion import Fusion
from companion.traffic.sighting import Sighting

ReceiverState = Literal["ok", "waiting", "silent"]  # waiting is for its first frame

NO_BEARING_MEMORY = 5.0  # s


class Heard(NamedTuple):
    """Valid frames from one receiver, with the aircraft in them, if any."""

    receiver: str
    arrival: float
    sightings: Sequence[Sighting]


@dataclass(frozen=True, slots=True)
class TrafficPicture:
    reports: tuple[Report, ...]  # new in this tick
    labels: Mapping[str, str]  # the call signs of those aircraft, or else their ids
    receivers: Mapping[str, ReceiverState]  # those that are watched
    near_without_bearing: bool

    @property
    def blind(self) -> bool:
        """Silence from a receiver is not an empty sky."""
        return any(state != "ok" for state in self.receivers.values())


class Surveillance:
    def __init__(self, config: Config) -> None:
        self._config, traffic = config, config.traffic
        self._limits = {receiver.label: receiver.silent_after for receiver in traffic.receivers}
        if traffic.autopilot_silent_after:
            self._limits[AUTOPILOT] = traffic.autopilot_silent_after
        self._heard: dict[str, float] = {}
        self._started: float | None = None
        self._fusion: tuple[LocalFrame, Fusion] | None = None  # it lives as long as one home does
        self._no_bearing = -math.inf

    def tick(self, vehicle: VehicleState, heard: Sequence[Heard]) -> TrafficPicture:
        now = vehicle.time
        for receiver, arrival, _ in heard:
            self._heard[receiver] = max(arrival, self._heard.get(receiver, arrival))
        labelled = list(self._reports(vehicle, heard))
        return TrafficPicture(
            tuple(report for report, _ in labelled),
            {report.id: label for report, label in labelled},
            self._states(now),
            now - self._no_bearing < NO_BEARING_MEMORY,
        )

    def _reports(
        self, vehicle: VehicleState, heard: Sequence[Heard]
    ) -> Iterable[tuple[Report, str]]:
        if vehicle.frame is None or vehicle.reference is None:
            return
        if self._fusion is None or self._fusion[0] is not vehicle.frame:
            self._fusion = vehicle.frame, Fusion(self._config, vehicle.frame)
        fusion, own = self._fusion[1], f"MAV{self._config.flight.system_id}"
        fusion.refer_to(vehicle.reference)
        for receiver, arrival, sightings in heard:
            for sighting in (each for each in sightings if each.id != own):
                if report := fusion.report(sighting, receiver, arrival):
                    yield report, fusion.label(report.id)
                elif self._near_without_bearing(sighting):
                    self._no_bearing = vehicle.time

    def _near_without_bearing(self, sighting: Sighting) -> bool:
        limits = self._config.of(sighting.kind)
        return (
            sighting.distance is not None
            and sighting.distance < 2.0 * limits.separation_horizontal
            and abs(sighting.altitudes.get("ownship", 0.0)) < 2.0 * limits.separation_vertical
        )

    def _states(self, now: float) -> dict[str, ReceiverState]:
        self._started = now if self._started is None else self._started
        states: dict[str, ReceiverState] = {}
        for name, limit in self._limits.items():
            silent = now - self._heard.get(name, self._started) > limit
            states[name] = "silent" if silent else "ok" if name in self._heard else "waiting"
        return states
