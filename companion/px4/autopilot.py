"""The first stage of a tick: the link's messages in, one `VehicleState` out."""

import math
from collections.abc import Iterable

from companion.config.flight import FlightSettings
from companion.config.traffic import TrafficSettings
from companion.px4.failsafe_watch import FailsafeWatch
from companion.px4.forms import Form, WingFlight, wing_flight
from companion.px4.message import Message
from companion.px4.session import SENSOR_STREAMS, Session
from companion.px4.state import VehicleState
from companion.px4.switch import Switch
from companion.px4.telemetry import SLOW_TIMEOUT, Telemetry


def messages_for(traffic: TrafficSettings) -> list[str]:
    """Returns the names of those that the sensors need to be heard, besides the usual ones."""
    return list(SENSOR_STREAMS) if traffic.needs_attitude else []


class Autopilot:
    def __init__(
        self, settings: FlightSettings, geoid: float | None = None, needs_attitude: bool = False
    ) -> None:
        trim = settings.trim_streams
        if trim is None:  # in `filter` mode the user's program may need those streams
            trim = settings.connect.startswith("serial") and settings.mode != "filter"
        self._component = settings.component_id
        channel = settings.switch_channel
        self._telemetry = Telemetry(geoid)
        self._session = Session(settings, self._telemetry, trim, needs_attitude)
        self._failsafes = FailsafeWatch(settings.system_id, self._telemetry)
        self._switch = Switch(channel) if channel else None
        self._neighbours: dict[int, float] = {}  # when each was last heard

    def overhear(self, autopilots: Iterable[tuple[int, float]]) -> None:
        """Takes the system ids of other autopilots, and when each was heard."""
        self._neighbours.update(autopilots)

    def tick(
        self, now: float, messages: Iterable[tuple[Message, float]], resuming: bool = False
    ) -> tuple[VehicleState, list[Message]]:
        """From its own messages and their arrival times, returns its state and requests for it.

        While PX4 is `resuming` a mission, nothing is downloaded.
        """
        telemetry = self._telemetry
        replies = []
        overheard = []
        for message, arrival in messages:
            telemetry.hear(message, arrival)
            self._failsafes.hear(message, arrival)
            if message.fields.get("target_component", 0) in (0, self._component):
                replies.append(message)
            else:
                overheard.append(message)
        requests = self._session.tick(now, replies, overheard, resuming)
        failsafe, questions = self._failsafes.tick(now)
        reached = telemetry.latest("MISSION_ITEM_REACHED", now, now - telemetry.mode_since)
        current = telemetry.latest("MISSION_CURRENT", now, math.inf)
        state = VehicleState(
            time=now,
            heartbeat=telemetry.heartbeat(now),
            heartbeat_time=telemetry.heard_at("HEARTBEAT"),
            acknowledged=telemetry.heard_at("COMMAND_ACK"),
            last_heard=telemetry.last_heard,
            mode=telemetry.mode(now),
            mode_since=telemetry.mode_since,
            failsafe=failsafe,
            airborne=telemetry.airborne(now),
            landed=telemetry.landed(now),
            has_sticks=telemetry.has_sticks(now),
            battery=telemetry.battery(now),
            frame=telemetry.frame,
            home=telemetry.home,
            reference=telemetry.reference(now),
            position_fault=telemetry.position_fault(now),
            position_rate=telemetry.position_rate,
            target_velocity=telemetry.target_velocity(now),
            target_position=telemetry.target_position(now),
            heading=telemetry.heading,
            local_origin=telemetry.local_origin,
            mission_item=int(current["seq"]) if current else None,
            mission_reached=int(reached["seq"]) if reached else None,
            setup=self._session.setup(),
            replies=tuple(replies),
            switch=self._switch.tick(now, telemetry) if self._switch else None,
            neighbours=tuple(s for s, at in self._neighbours.items() if now - at < SLOW_TIMEOUT),
            landing=telemetry.landing(now),
            pad=telemetry.pad,
            wind=telemetry.wind(now),
            uptime=telemetry.uptime,
            overheard=tuple(overheard),
            attitude=telemetry.attitude(now),
            form=telemetry.forms.form,
            commitment=telemetry.forms.commitment(now),
            wing=self._wing(now),
            orbit=telemetry.orbit(now),
        )
        return state, [*questions, *requests]

    def _wing(self, now: float) -> WingFlight | None:
        telemetry = self._telemetry
        if Form.WING not in telemetry.forms.forms:
            return None
        position = telemetry.latest("GLOBAL_POSITION_INT", now, math.inf)
        altitude = position["alt"] / 1000.0 if position else 0.0
        return wing_flight(telemetry.parameters, telemetry.wind(now), altitude, telemetry.version)
