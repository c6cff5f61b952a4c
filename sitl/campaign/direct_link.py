"""The stand-in autopilot as the app's control stages see it, without streams or bytes."""

import math
from collections.abc import Iterable

from companion.config import Config
from companion.geodesy import LocalFrame
from companion.model import Fence, Ownship, Vector
from companion.px4 import protocol, wire
from companion.px4.failsafe import Cause, Failsafe
from companion.px4.form_watch import FormWatch
from companion.px4.forms import Form, wing_flight
from companion.px4.message import Message
from companion.px4.mission import Mission
from companion.px4.modes import Mode
from companion.px4.state import SPEED_LIMITS, Origin, Reference, Setup, VehicleState, usual_of
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.response import Response
from sitl.scenarios.items import Plan
from sitl.simulation.earth import HOME
from sitl.simulation.multirotor import LOW_DRAG
from sitl.simulation.vectors import STILL
from sitl.standin.autopilot import GROUND, ONBOARD, StandIn

FRAME = LocalFrame(HOME.latitude, HOME.longitude, HOME.altitude)
HEARTBEATS = {
    True: Message("HEARTBEAT", {"base_mode": protocol.ARMED}),
    False: Message("HEARTBEAT", {"base_mode": 0}),
}
FORMS = {"multicopter": (Form.HOVER,), "vtol": (Form.HOVER, Form.WING), "plane": (Form.WING,)}
HOLD_ON_OFFBOARD_LOSS = 5


class DirectLink:
    """The link is perfect and the own position exact. The battery is not known."""

    def __init__(self, config: Config, plan: Plan, craft: Craft = MULTICOPTER) -> None:
        """The vehicle starts disarmed at home, with that mission."""
        self._ids = config.flight.system_id, config.flight.component_id
        self._autopilot = StandIn(config.flight.system_id, HOME, airframe=craft.airframe)
        self._autopilot.stop_streams()
        self._response = Response(config.vehicle)
        self.vehicle = vehicle = self._autopilot.vehicle
        vehicle.parameters |= {"SIH_KDV": LOW_DRAG, "COM_OBL_RC_ACT": HOLD_ON_OFFBOARD_LOSS}
        vehicle.parameters |= craft.parameters
        forms = FORMS[craft.airframe]
        self._wing = None
        if Form.WING in forms:
            self._wing = wing_flight(vehicle.parameters, None, 0.0, vehicle.version)
        else:
            for name, key in SPEED_LIMITS.items():  # or the app's own check would fail
                needed = getattr(config.vehicle, key)
                vehicle.parameters[name] = max(vehicle.parameters[name], needed)
        vehicle.navigator.mission.load(plan.items)
        vehicle.navigator.rally = plan.rally
        items = [Message("", item.fields(HOME)) for item in plan.items]
        mission = Mission(items, FRAME, STILL, usual_of(vehicle.parameters, forms))
        self._setup = Setup(
            True,
            vehicle.parameters,
            Fence(),
            0,
            mission,
            0,
            vehicle.version,
            rally=plan.rally,
            forms=forms,
        )
        self._forms = FormWatch(forms)
        self._replies: list[Message] = []
        self._now = 0.0
        self._mode = vehicle.mode
        self._mode_since = 0.0
        self._reached: int | None = None
        self._pad: Vector | None = None

    def start_in_flight(self, position: Vector, velocity: Vector) -> None:
        self.vehicle.place(position, velocity)
        self.vehicle.choose(Mode.MISSION)

    def restart_clock(self) -> None:
        """The present moment becomes time zero."""
        self._mode_since -= self._now
        self._now = 0.0
        self._replies = []
        self._autopilot.receive(ONBOARD, 0.0)

    def advance(self, now: float) -> None:
        """Flies on until that time."""
        self._now = now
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
        if self.vehicle.landed_state == protocol.ON_GROUND:
            self._pad = self.vehicle.body.position

    def send(self, commands: Iterable[Message]) -> None:
        for command in commands:
            fields = command.fields
            if command.name == "SET_POSITION_TARGET_LOCAL_NED":
                asked = fields["vx"], fields["vy"], fields["vz"]
                vx, vy, vz = self._response.followed(self._now, asked, self.vehicle.body.velocity)
                fields = fields | {"vx": vx, "vy": vy, "vz": vz}
            self._autopilot.send(ONBOARD, wire.complete(Message(command.name, fields, *self._ids)))

    def failsafe(self) -> Failsafe | None:
        acts = self.vehicle.failsafe
        return Failsafe(Cause.UNNAMED, self._mode, self._mode_since) if acts else None

    def state(self, now: float) -> VehicleState:
        """Returns what the app knows of the vehicle, with the replies since it last asked."""
        vehicle = self.vehicle
        automatic = self._mode is not Mode.OFFBOARD
        landed = vehicle.landed_state == protocol.ON_GROUND
        replies = tuple(self._replies)
        self._replies = []
        if self._wing:
            state = {"landed_state": vehicle.landed_state, "vtol_state": self._vtol_state}
            self._forms.hear(Message("EXTENDED_SYS_STATE", state), now)
        orbit = vehicle.craft.orbit
        return VehicleState(
            time=now,
            heartbeat=HEARTBEATS[vehicle.armed],
            heartbeat_time=now,
            acknowledged=now,
            last_heard=now,
            mode=self._mode,
            mode_since=self._mode_since,
            failsafe=self.failsafe(),
            airborne=not landed,
            landed=landed,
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
            landing=vehicle.landed_state == protocol.LANDING,
            pad=self._pad,
            form=self._forms.form,
            commitment=self._forms.commitment(now),
            wing=self._wing,
            orbit=orbit.radius if orbit else None,
        )

    @property
    def _vtol_state(self) -> int:
        return int(self.vehicle.craft.state) if self.vehicle.airframe == "vtol" else 0
