"""Mission items in metres from home, so that a mission can be flown wherever the vehicle stands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from numbers import Real
from typing import Any

from pymavlink.dialects.v20 import common

from companion.errors import InputError
from companion.files import suggestion
from companion.model import Vector, Zone, vector
from companion.px4.protocol import RELATIVE_FRAMES, Command
from sitl.scenarios.airframes import Airframe
from sitl.simulation.earth import Frame
from sitl.simulation.vectors import level, resized

SEA_LEVEL_FRAMES = (0, 5)  # MAV_FRAME
NO_FRAME = 2  # MAV_FRAME
ABOVE_HOME = 6  # MAV_FRAME
RALLY_FRAMES = {5: 0, 6: 3}  # PX4 stores a rally point in either, but flies only to the second
PICTURE_SPACING = 25.0  # m, in a mission that is made from waypoints
USUAL_SPEED = 5.0  # m/s of a multicopter, in such a mission
DEPARTURE = 100.0  # m from home to a wing's take-off item, at most
Parameters = tuple[float | None, ...]


class MavCmd(IntEnum):
    """The mission commands to which the bench gives a meaning. An item may have any other."""

    NAV_WAYPOINT = 16
    NAV_LOITER_UNLIM = 17
    NAV_LOITER_TURNS = 18
    NAV_LOITER_TIME = 19
    NAV_RETURN_TO_LAUNCH = 20
    NAV_LAND = 21
    NAV_TAKEOFF = 22
    NAV_LOITER_TO_ALT = 31
    DO_ORBIT = 34
    NAV_VTOL_TAKEOFF = 84
    NAV_VTOL_LAND = 85
    NAV_DELAY = 93
    DO_JUMP = 177
    DO_CHANGE_SPEED = 178
    DO_SET_HOME = 179
    DO_SET_ACTUATOR = 187
    DO_LAND_START = 189
    DO_SET_ROI_LOCATION = 195
    DO_SET_ROI_WPNEXT_OFFSET = 196
    DO_SET_ROI_NONE = 197
    DO_SET_ROI = 201
    DO_DIGICAM_CONTROL = 203
    DO_MOUNT_CONTROL = 205
    DO_SET_CAM_TRIGG_DIST = 206
    DO_GRIPPER = 211
    DO_GIMBAL_MANAGER_PITCHYAW = 1000
    DO_GIMBAL_MANAGER_CONFIGURE = 1001
    IMAGE_START_CAPTURE = 2000
    IMAGE_STOP_CAPTURE = 2001
    DO_TRIGGER_CONTROL = 2003
    DO_VTOL_TRANSITION = 3000
    CONDITION_GATE = 4501
    NAV_RALLY_POINT = 5100
    DO_WINCH = 42600


TAKE_OFFS = (MavCmd.NAV_TAKEOFF, MavCmd.NAV_VTOL_TAKEOFF)
LANDINGS = (MavCmd.NAV_LAND, MavCmd.NAV_VTOL_LAND)
FLOWN_TO = frozenset(
    {
        MavCmd.NAV_WAYPOINT,
        MavCmd.NAV_LOITER_UNLIM,
        MavCmd.NAV_LOITER_TURNS,
        MavCmd.NAV_LOITER_TIME,
        MavCmd.NAV_LOITER_TO_ALT,
        *TAKE_OFFS,
        *LANDINGS,
    }
)
_NAMES = {
    number: entry.name.removeprefix("MAV_CMD_") for number, entry in common.enums["MAV_CMD"].items()
}
_NUMBERS = {name.lower(): number for number, name in _NAMES.items()}


def command_name(command: int) -> str:
    return _NAMES.get(command, f"command {command}")


def command_number(command: int | str) -> int:
    """Takes a number, or a name such as NAV_DELAY in any case, with or without MAV_CMD_."""
    if isinstance(command, int):
        if not 0 < command < 2**16:
            raise InputError(f"a command's number is from 1 to 65535, not {command}")
        return int(command)
    name = command.lower().removeprefix("mav_cmd_")
    if name not in _NUMBERS:
        hint = suggestion(name, list(_NUMBERS))
        hint = hint if "did you mean" in hint else "; use a MAV_CMD name, such as NAV_WAYPOINT"
        raise InputError(f"no MAVLink command is called '{command}'{hint}")
    return _NUMBERS[name]


@dataclass(frozen=True, init=False)
class Item:
    """One mission item: a MAVLink command, its parameters, and perhaps a position.

    `parameters` are MAVLink's, from the first on: up to four with a position, and seven without.
    Those that are left out are 0, except that a position has no heading. None stands for NaN.
    """

    command: int
    parameters: Parameters
    position: Vector | None

    def __init__(
        self,
        command: int | str,
        parameters: Sequence[float | None] = (),
        position: Sequence[float] | None = None,
    ) -> None:
        number = command_number(command)
        name = command_name(number)
        unset: Parameters = (0.0,) * 7 if position is None else (0.0, 0.0, 0.0, None)
        if number == MavCmd.NAV_DELAY:  # with 0 for its last, PX4 v1.17 can sink to the ground
            unset = (*unset[:-1], None)
        if not isinstance(parameters, Sequence) or not all(
            value is None or isinstance(value, Real) for value in parameters
        ):
            raise InputError(f"{name} takes a list of numbers as parameters, not {parameters!r}")
        if len(parameters) > len(unset):
            raise InputError(f"{name} takes at most {len(unset)} parameters, not {len(parameters)}")
        if any(value is not None and math.isinf(value) for value in parameters):
            raise InputError(f"the parameters of {name} must be finite, or NaN for unset")
        given = (None if value is None or math.isnan(value) else value for value in parameters)
        object.__setattr__(self, "command", number)
        object.__setattr__(self, "parameters", (*given, *unset[len(parameters) :]))
        place = None if position is None else vector(position, f"the position of {name}")
        object.__setattr__(self, "position", place)

    def param(self, number: int) -> float:
        """The parameter of that number, counting from 1 as MAVLink does. NaN reads as 0."""
        return self.parameters[number - 1] or 0.0

    @property
    def place(self) -> Vector | None:
        """Where the vehicle flies for this item, if it flies anywhere."""
        return self.position if self.command in FLOWN_TO else None

    @property
    def region(self) -> Vector | None:
        """The region of interest that this item sets, if it sets one."""
        return None if self.place or self.is_gate else self.position

    @property
    def is_gate(self) -> bool:
        """The mission waits at a gate until the vehicle passes it, on its way to the next place."""
        return self.command == MavCmd.CONDITION_GATE and self.position is not None

    @property
    def wait(self) -> float:
        """The seconds for which the vehicle stays at this item."""
        if self.command == MavCmd.NAV_LOITER_UNLIM:
            return math.inf
        timed = MavCmd.NAV_WAYPOINT, MavCmd.NAV_LOITER_TIME, MavCmd.NAV_DELAY
        return max(self.param(1), 0.0) if self.command in timed else 0.0

    def fields(self, frame: Frame) -> dict[str, Any]:
        """Returns the fields of MISSION_ITEM_INT."""
        fields: dict[str, Any] = {f"param{n}": self.parameters[n - 1] for n in range(1, 5)}
        fields |= {"command": self.command, "autocontinue": 1}
        if self.position is None:
            x, y = round(self.param(5)), round(self.param(6))
            return fields | {"frame": NO_FRAME, "x": x, "y": y, "z": self.parameters[6]}
        x, y, _ = frame.encoded(self.position)
        return fields | {"frame": ABOVE_HOME, "x": x, "y": y, "z": -self.position[2]}

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any], frame: Frame) -> "Item":
        """The inverse of `fields`, for an item in any frame that PX4 takes."""
        first = [fields[f"param{n}"] for n in range(1, 5)]
        if fields["frame"] == NO_FRAME:
            return cls(fields["command"], (*first, fields["x"], fields["y"], fields["z"]))
        altitude = (fields["z"] or 0.0) + frame.altitude * (fields["frame"] in RELATIVE_FRAMES)
        return cls(fields["command"], first, frame.decoded(fields["x"], fields["y"], altitude))


@dataclass(frozen=True)
class Plan:
    """A mission, and the fence and the rally points that are stored with it."""

    items: tuple[Item, ...] = ()
    zones: tuple[Zone, ...] = ()
    # Latitude, longitude and altitude of a file's home. The altitude is 0 if the file has none.
    home: Vector | None = field(default=None, compare=False)
    rally: tuple[Vector, ...] = ()  # where a return may land; down is that of the ground there

    @cached_property
    def stops(self) -> dict[int, Vector]:
        """The places that are flown to, by item number."""
        return {number: item.place for number, item in enumerate(self.items) if item.place}

    @cached_property
    def regions(self) -> list[Vector]:
        """The regions of interest that the mission sets."""
        return [item.region for item in self.items if item.region]

    @cached_property
    def commands(self) -> frozenset[int]:
        return frozenset(item.command for item in self.items)

    def is_delay(self, number: int) -> bool:
        return 0 <= number < len(self.items) and self.items[number].command == MavCmd.NAV_DELAY

    def is_landing(self, number: int) -> bool:
        return 0 <= number < len(self.items) and self.items[number].command in LANDINGS

    def fence_items(self) -> Iterator[Item]:
        for zone in self.zones:
            if zone.radius:
                command = Command.INCLUSION_CIRCLE if zone.inclusion else Command.EXCLUSION_CIRCLE
            else:
                command = Command.INCLUSION_VERTEX if zone.inclusion else Command.EXCLUSION_VERTEX
            for north, east in zone.points:
                yield Item(command, (zone.radius or len(zone.points), 0, 0, 0), (north, east, 0.0))

    def rally_items(self) -> Iterator[Item]:
        for point in self.rally:
            yield Item(MavCmd.NAV_RALLY_POINT, (0, 0, 0, 0), point)


def checked(items: Sequence[Item]) -> tuple[Item, ...]:
    """Refuses the mistakes for which PX4 would only say that the mission is invalid."""
    for number, item in enumerate(items):
        name = f"item {number}, {command_name(item.command)}"
        if item.command in FLOWN_TO and item.position is None:
            raise InputError(f"{name}: it needs a position")
        if item.place and item.place[2] >= 0.0 and item.command not in LANDINGS:
            raise InputError(f"{name}: its third number is down, so it is negative in the air")
        if item.command == MavCmd.DO_JUMP and not 0 <= item.param(1) < len(items):
            raise InputError(f"{name}: there is no item {item.param(1):g}; they count from 0")
    if not any(item.place for item in items):
        raise InputError("the mission has no waypoints")
    return tuple(items)


def through(
    waypoints: Sequence[Vector],
    speed: float | None,
    camera: bool = False,
    roi: Vector | None = None,
    airframe: Airframe = "multicopter",
) -> tuple[Item, ...]:
    """Take off to the height of the first waypoint, then fly them in turn.

    Without a speed, a wing flies at its trim airspeed. The items' numbers are the same either way.
    """
    first, *rest = (Item(MavCmd.NAV_WAYPOINT, position=waypoint) for waypoint in waypoints)
    if airframe == "multicopter":
        change = 1.0, speed or USUAL_SPEED, -1.0
    else:
        change = 0.0, speed or -1.0, -1.0
    return (
        take_off_for(waypoints[0], airframe),
        Item(MavCmd.DO_CHANGE_SPEED, change),
        *([Item(MavCmd.DO_SET_ROI_LOCATION, (0.0, 0.0, 0.0, 0.0), roi)] if roi else []),
        first,
        *([Item(MavCmd.DO_SET_CAM_TRIGG_DIST, (PICTURE_SPACING, 0.0, 1.0))] if camera else []),
        *rest,
    )


def take_off_for(first: Vector, airframe: Airframe) -> Item:
    """Climbs from home to the height of the first waypoint. A wing departs towards it."""
    if airframe == "multicopter":
        return Item(MavCmd.NAV_TAKEOFF, position=(0.0, 0.0, first[2]))
    north, east, _ = resized(level(first), min(DEPARTURE, math.hypot(*first[:2]) / 2.0))
    command = MavCmd.NAV_VTOL_TAKEOFF if airframe == "vtol" else MavCmd.NAV_TAKEOFF
    return Item(command, position=(north, east, first[2]))
