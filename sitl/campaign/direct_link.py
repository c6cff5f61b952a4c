"""The stand-in autopilot as the app's control stages see it, without streams or bytes."""

import math
from collections.abc import Iterable, Sequence

from companion.config import Config
from companion.geodesy import LocalFrame
from companion.model import Fence, Ownship, Vector
from companion.px4 import protocol, wire
from companion.px4.failsafe import Cause, Failsafe
from companion.px4.message import Message
from companion.px4.mission import Mission
from companion.px4.modes import Mode
from companion.px4.state import Origin, Reference, Setup, VehicleState
from sitl.scenarios.items import Item
from sitl.simulation.earth import HOME
from sitl.simulation.multirotor import LOW_DRAG
from sitl.simulation.vectors import STILL
from sitl.standin.autopilot import GROUND, ONBOARD, StandIn

FRAME = LocalFrame(HOME.latitude, HOME.longitude, HOME.altitude)
HEARTBEAT = Message("HEARTBEAT", {"base_mode": protocol.ARMED})
HOLD_ON_OFFBOARD_LOSS = 5


class DirectLink:
    """The link is perfect and the own position exact. The battery is not known."""

    def __init__(
        self, config: Config, items: Sequence[Item], position: Vector, velocity: Vector
    ) -> None:
        """The vehicle starts in the air, flying that mission."""
        self._ids = config.flight.system_id, config.flight.component_id
        self._autopilot = StandIn(config.flight.system_id, HOME)
        self._autopilot.stop_streams()
        self.vehicle = vehicle = self._autopilot.vehicle
        vehicle.parameters |= {"SIH_KDV": LOW_DRAG, "COM_OBL_RC_ACT": HOLD_ON_OFFBOARD_LOSS}
        vehicle.place(position, velocity)
        vehicle.navigator.mission.load(items)
        vehicle.choose(Mode.MISSION)
        mission = Mission([Message("", item.fields(HOME)) for item in items], FRAME, STILL)
        self._setup = Setup(True, vehicle.parameters, Fence(), 0, mission, 0, vehicle.version)
        self._replies: list[Message] = []
        self._mode = vehicle.mode
        self._mode_since = 0.0
        self._reached: int | None = None

    def advance(self, now: float) -> None:
        """Flies on until that time."""
        self._autopilot.receive(GROUND, now)
        replies = self._autopilot.receive(ONBOARD, now)
        if self.vehicle.mode is not self._mode:
            self._mode = self.vehicle.mode
            self._mode_since = now
            self._reached = None
        for reply in replies:
            if reply.name == "MISSION_ITEM_REACHED":
                self._reached = reply["seq"]
        self._replies += replies

    def send(self, commands: Iterable[Message]) -> None:
        for command in commands:
            message = wire.complete(Message(command.name, command.fields, *self._ids))
            self._autopilot.send(ONBOARD, message)

    def state(self, now: float) -> VehicleState:
        """Returns what the app knows of the vehicle, with the replies since it last asked."""
        vehicle = self.vehicle
        automatic = self._mode is not Mode.OFFBOARD
        replies = tuple(self._replies)
        self._replies = []
        return VehicleState(
            time=now,
            heartbeat=HEARTBEAT,
            heartbeat_time=now,
            acknowledged=now,
            last_heard=now,
            mode=self._mode,
            mode_since=self._mode_since,
            failsafe=Failsafe(Cause.UNNAMED, self._mode, now) if vehicle.failsafe else None,
            airborne=True,
            landed=False,
            has_sticks=False,
            battery=None,
            frame=FRAME,
            home=STILL,
            reference=Reference(Ownship(now, vehicle.body.position, vehicle.body.velocity), {}),
            position_fault=None,
            position_rate=math.inf,
            target_velocity=vehicle.setpoint if automatic and now > 0.0 else None,
            target_position=vehicle.navigator.target.position if automatic else None,
            heading=math.radians(vehicle.heading),
            local_origin=Origin(),
            mission_item=vehicle.navigator.mission.current,
            mission_reached=self._reached,
            setup=self._setup,
            replies=replies,
        )
