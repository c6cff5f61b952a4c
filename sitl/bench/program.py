"""The bench as the user's own program on the companion computer."""

import math
from collections import deque
from dataclasses import replace

from companion.model import Vector
from companion.px4 import wire
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands
from sitl.scenarios.steps import Goto, Offboard
from sitl.simulation.earth import Frame
from sitl.simulation.vectors import minus

PROGRAM = (245, 190)  # its system and component id, as MAVSDK's are
SETPOINT_PERIOD = 0.05  # s
FRAMES = {"local": 1, "sea-level": 5, "above-home": 6}  # MAV_FRAME
POSITION = 0b111
VELOCITY = 0b111_000
YAW = 1 << 10
YAW_RATE = 1 << 11
ALL = 0b1101_1111_1111
CHANGE_MODE = 1.0  # MAV_DO_REPOSITION_FLAGS


class Program:
    """It sends one message again and again, until it is given another or stopped."""

    def __init__(self) -> None:
        self._repeated: Message | None = None
        self._period = math.inf
        self._due = math.inf
        self._outbox: list[Message] = []
        self._recent = deque[Message](maxlen=100)  # setpoints

    def send(self, message: Message) -> None:
        self._outbox.append(message)

    def repeat(self, message: Message, period: float) -> None:
        self._repeated = message
        self._period = period
        self._due = -math.inf

    def stop(self) -> None:
        self._repeated = None

    def due(self, now: float) -> list[Message]:
        messages = self._outbox
        self._outbox = []
        if self._repeated is not None and now >= self._due - 1e-6:
            self._due = max(self._due + self._period, now + self._period / 2.0)
            messages.append(self._repeated)
        sent = [
            wire.complete(replace(m, system=PROGRAM[0], component=PROGRAM[1])) for m in messages
        ]
        self._recent += (message for message in sent if "type_mask" in message.fields)
        return sent

    def is_unchanged(self, setpoint: Message) -> bool:
        """Whether a setpoint that left the app is one that this program sent."""
        return any(
            (own.name, own["type_mask"]) == (setpoint.name, setpoint["type_mask"])
            and all(abs(own[axis] - setpoint[axis]) < 1e-4 for axis in ("vx", "vy", "vz"))
            for own in reversed(self._recent)
        )


def goto_message(commands: Commands, frame: Frame, goto: Goto) -> Message:
    """PX4 takes the heading of DO_REPOSITION in radians."""
    latitude, longitude, altitude = frame.encoded(goto.position)
    return commands.to_autopilot(
        "COMMAND_INT",
        command=int(Command.REPOSITION),
        param1=goto.speed or -1.0,
        param2=CHANGE_MODE,
        param4=None if goto.heading is None else math.radians(goto.heading),
        x=latitude,
        y=longitude,
        z=altitude,
    )


def setpoint_message(commands: Commands, frame: Frame, origin: Vector, asked: Offboard) -> Message:
    """`origin` is that of PX4's local frame."""
    used = YAW_RATE if asked.heading is None else YAW
    name = "SET_POSITION_TARGET_LOCAL_NED"
    fields = {"yaw": math.radians(asked.heading or 0.0)}
    kind = FRAMES[asked.frame if asked.position else "local"]
    if asked.position is None:
        used |= VELOCITY
        fields |= zip(("vx", "vy", "vz"), asked.velocity or (), strict=True)
    elif asked.frame == "local":
        used |= POSITION
        fields |= zip("xyz", minus(asked.position, origin), strict=True)
    else:
        used = used | POSITION
        name = "SET_POSITION_TARGET_GLOBAL_INT"
        latitude, longitude, altitude = frame.encoded(asked.position)
        above = frame.altitude if asked.frame == "above-home" else 0.0
        fields |= {"lat_int": latitude, "lon_int": longitude, "alt": altitude - above}
    return commands.to_autopilot(name, coordinate_frame=kind, type_mask=ALL & ~used, **fields)
