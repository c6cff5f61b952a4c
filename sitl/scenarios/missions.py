"""Missions in metres from home, so that one can be flown wherever the vehicle stands.

They come from a list of waypoints, a QGroundControl .plan or a WPL 110 file.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from companion.errors import InputError
from companion.files import read_text
from companion.geodesy import LocalFrame
from companion.model import Vector, Zone
from companion.px4 import protocol
from companion.px4.protocol import Command

GLOBAL_FRAMES, NO_FRAME, ABOVE_HOME = (0, 5), 2, 6  # MAV_FRAME
PLACES = (
    Command.WAYPOINT,
    17,
    18,
    19,
    Command.LAND,
    Command.TAKEOFF,
    31,
    195,
    201,
)  # with coordinates
ROI_LOCATION = 195  # MAV_CMD
PICTURE_SPACING = 25.0  # m
Parameters = tuple[float | None, ...]


@dataclass(frozen=True)
class Item:
    command: int
    parameters: Parameters = (
        0.0,
        0.0,
        0.0,
        None,
    )  # the first four, or all seven without a position
    position: Vector | None = None

    def fields(self, frame: LocalFrame) -> dict[str, Any]:
        """Those of MISSION_ITEM_INT."""
        numbers = (*self.parameters, 0.0, 0.0, 0.0)
        fields = {f"param{n}": numbers[n - 1] for n in range(1, 5)} | {
            "command": self.command,
            "autocontinue": 1,
        }
        if self.position is None:
            return fields | {
                "frame": NO_FRAME,
                "x": round(numbers[4] or 0),
                "y": round(numbers[5] or 0),
                "z": numbers[6],
            }
        latitude, longitude, _ = frame.to_geodetic(self.position)
        return fields | {
            "frame": ABOVE_HOME,
            "x": round(latitude * 1e7),
            "y": round(longitude * 1e7),
            "z": -self.position[2],
        }


@dataclass(frozen=True)
class Plan:
    items: tuple[Item, ...]
    zones: tuple[Zone, ...] = ()
    # Latitude, longitude and altitude of a file's home. The altitude is 0 if the file has none.
    home: Vector | None = field(default=None, compare=False)

    @property
    def stops(self) -> dict[int, Vector]:
        """The places that are flown to, by item number."""
        moves = enumerate(self.items)
        return {
            n: i.position
            for n, i in moves
            if i.position and i.command < protocol.LAST_NAVIGATION_COMMAND
        }

    def fence_items(self) -> Iterator[Item]:
        for zone in self.zones:
            if zone.radius:
                command, size = (
                    Command.INCLUSION_CIRCLE if zone.inclusion else Command.EXCLUSION_CIRCLE,
                    zone.radius,
                )
            else:
                command, size = (
                    Command.INCLUSION_VERTEX if zone.inclusion else Command.EXCLUSION_VERTEX,
                    len(zone.points),
                )
            for north, east in zone.points:
                yield Item(command, (size, 0.0, 0.0, 0.0), (north, east, 0.0))


def through(
    waypoints: Sequence[Vector], speed: float, camera: bool = False, roi: Vector | None = None
) -> tuple[Item, ...]:
    """Take off to the height of the first waypoint, then fly them in turn."""
    first, *rest = (Item(Command.WAYPOINT, position=waypoint) for waypoint in waypoints)
    takeoff = Item(Command.TAKEOFF, position=(0.0, 0.0, waypoints[0][2]))
    trigger = (
        [Item(protocol.CAMERA_BY_DISTANCE, (PICTURE_SPACING, 0.0, 1.0, 0.0))] if camera else []
    )
    look = [Item(ROI_LOCATION, (0.0, 0.0, 0.0, 0.0), roi)] if roi else []
    return (
        takeoff,
        Item(Command.CHANGE_SPEED, (1.0, speed, -1.0, 0.0)),
        *look,
        first,
        *trigger,
        *rest,
    )


def read_plan(path: Path) -> Plan:
    text = read_text(path).strip()
    plan = _from_json(path, text) if text.startswith("{") else _from_wpl(path, text)
    if not plan.stops:
        raise InputError(f"{path}: the mission has no waypoints")
    return plan


def _item(place: str, command: int, frame: int, numbers: Parameters, home: LocalFrame) -> Item:
    if command not in PLACES or frame == NO_FRAME:
        return Item(command, numbers)
    if frame not in (*GLOBAL_FRAMES, *protocol.RELATIVE_FRAMES):
        raise InputError(
            f"{place}: PX4 does not fly frame {frame}; use altitudes above home or sea level"
        )
    latitude, longitude, altitude = (number or 0.0 for number in numbers[4:])
    if abs(latitude) > 90.0 or abs(longitude) > 180.0:
        raise InputError(f"{place}: {latitude}, {longitude} is not a latitude and longitude")
    height = altitude - home.altitude if frame in GLOBAL_FRAMES else altitude
    if height < 0.0 and command in (Command.WAYPOINT, Command.TAKEOFF):
        raise InputError(
            f"{place}: altitude {altitude:g} m in frame {frame} is {-height:g} m below home"
        )
    north, east, _ = (
        home.to_local(latitude, longitude, 0.0) if latitude or longitude else (0.0, 0.0, 0.0)
    )
    return Item(command, numbers[:4], (north, east, -height))


def _from_wpl(path: Path, text: str) -> Plan:
    header, *lines = text.split("\n")
    if header.upper().split() != ["QGC", "WPL", "110"]:
        raise InputError(f"{path}: line 1: neither a .plan file nor the header 'QGC WPL 110'")
    rows = []
    for number, line in enumerate(lines, 2):
        if cells := line.partition("#")[0].split():
            place = f"{path}: line {number}"
            if len(cells) != 12:
                raise InputError(f"{place}: {len(cells)} columns, not 12")
            try:
                values = [float(cell.replace(",", ".")) for cell in cells[4:11]]
                numbers = tuple(value if math.isfinite(value) else None for value in values)
                rows.append((place, int(cells[3]), int(cells[2]), numbers))
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
    located = [numbers for _, command, _, numbers in rows if command in PLACES and numbers[4]]
    if not located:
        return Plan(())
    # Row 0 is home if it is a waypoint above sea level. Without one, home is under the first
    # place and at altitude zero, which is how such files are written.
    has_home = rows[0][1] == Command.WAYPOINT and rows[0][2] in GLOBAL_FRAMES
    latitude, longitude, altitude = (number or 0.0 for number in located[0][4:])
    home = LocalFrame(latitude, longitude, (rows[0][3][6] or 0.0) if has_home else 0.0)
    if not has_home and altitude > 500.0 and rows[0][2] in GLOBAL_FRAMES:
        raise InputError(f"{rows[0][0]}: altitudes are above sea level, but there is no home row")
    return Plan(tuple(_item(*row, home) for row in rows[has_home:]), home=_origin(home))


def _from_json(path: Path, text: str) -> Plan:
    place = str(path)
    try:
        document = json.loads(text, parse_constant=_not_finite)
        mission, fence = document["mission"], document.get("geoFence", {})
        home = LocalFrame(*map(float, mission["plannedHomePosition"]))
        items = []
        for number, entry in enumerate(mission["items"], 1):
            place = f"{path}: item {number}"
            for simple in _simple_items(place, entry):
                numbers = tuple(
                    None if value is None else float(value) for value in simple["params"]
                )
                if len(numbers) != 7:
                    raise InputError(f"{place}: {len(numbers)} params, not 7")
                items.append(
                    _item(place, int(simple["command"]), int(simple["frame"]), numbers, home)
                )
        place = f"{path}: geoFence"
        zones = [
            Zone(
                bool(p["inclusion"]),
                tuple(home.to_local(lat, lon, 0.0)[:2] for lat, lon in p["polygon"]),
            )
            for p in fence.get("polygons", [])
        ]
        for entry in fence.get("circles", []):
            (latitude, longitude), radius = (
                entry["circle"]["center"],
                float(entry["circle"]["radius"]),
            )
            zones.append(
                Zone(
                    bool(entry["inclusion"]), (home.to_local(latitude, longitude, 0.0)[:2],), radius
                )
            )
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{place}: the key {error} is missing") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{place}: not a QGroundControl plan: {error}") from None
    return Plan(tuple(items), tuple(zones), _origin(home))


def _origin(frame: LocalFrame) -> Vector:
    return frame.latitude, frame.longitude, frame.altitude


def _not_finite(word: str) -> None:
    raise ValueError(f"{word} is not a number that JSON allows")


def _simple_items(place: str, entry: dict[str, Any]) -> list[dict[str, Any]]:
    if entry["type"] == "SimpleItem":
        return [entry]
    if entry["type"] != "ComplexItem":
        raise InputError(f"{place}: type is {entry['type']!r}, not SimpleItem or ComplexItem")
    if "TransectStyleComplexItem" in entry:
        return list(entry["TransectStyleComplexItem"]["Items"])
    raise InputError(
        f"{place}: a {entry.get('complexItemType')} stores no waypoints; "
        "upload it to a vehicle, download it again and save that"
    )
