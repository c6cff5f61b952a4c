"""Reads a mission from a QGroundControl .plan or a WPL 110 file, and moves it to home."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from companion.errors import InputError
from companion.files import read_text
from companion.model import Vector, Zone
from companion.px4 import protocol
from companion.px4.protocol import Command
from sitl.scenarios.items import (
    FLOWN_TO,
    LANDINGS,
    NO_FRAME,
    SEA_LEVEL_FRAMES,
    TAKE_OFFS,
    Item,
    MavCmd,
    Parameters,
    Plan,
    command_name,
)
from sitl.scenarios.landing_patterns import PATTERNS, pattern_items
from sitl.simulation.earth import Frame

# These have coordinates.
PLACES = FLOWN_TO | {MavCmd.DO_SET_ROI_LOCATION, MavCmd.DO_SET_ROI, MavCmd.CONDITION_GATE}
LAST_NAVIGATION = 95  # MAV_CMD_NAV_LAST; the commands up to it move the vehicle
PLACELESS = (MavCmd.NAV_RETURN_TO_LAUNCH, MavCmd.NAV_DELAY)  # whatever their coordinates say


class _Written(NamedTuple):
    """An item as its file has it."""

    place: str  # in the file, for a message
    label: int  # by which a jump names it
    command: int
    frame: int
    numbers: Parameters


def read_plan(path: Path) -> Plan:
    text = read_text(path).strip()
    plan = _from_json(path, text) if text.startswith("{") else _from_wpl(path, text)
    if not plan.stops:
        raise InputError(f"{path}: the mission has no waypoints")
    return plan


def _frame(place: object, latitude: float, longitude: float, altitude: float) -> Frame:
    _check_coordinates(place, latitude, longitude)
    return Frame(latitude, longitude, altitude)


def _check_coordinates(place: object, latitude: float, longitude: float) -> None:
    if abs(latitude) > 90.0 or abs(longitude) > 180.0:
        raise InputError(f"{place}: {latitude}, {longitude} is not a latitude and longitude")


def _items(written: Sequence[_Written], home: Frame) -> tuple[Item, ...]:
    """A file counts its items from home, or by ids. PX4 counts from the first of them."""
    indices = {each.label: index for index, each in enumerate(written)}
    items = []
    last: Vector = (0.0, 0.0, 0.0)
    for each in written:
        if each.command == MavCmd.DO_JUMP:
            target = round(each.numbers[0] or 0.0)
            if target not in indices:
                raise InputError(f"{each.place}: it jumps to item {target}, and there is none")
            each = each._replace(numbers=(indices[target], *each.numbers[1:]))
        items.append(item := _item(each, home, last))
        last = item.place or last
    return tuple(items)


def _item(written: _Written, home: Frame, last: Vector) -> Item:
    """A place at latitude and longitude 0 means the `last` one."""
    place, _, command, frame, numbers = written
    if not 0 < command < 2**16:
        raise InputError(f"{place}: {command} is not a MAVLink command")
    if command not in PLACES or frame == NO_FRAME:
        moves = command <= LAST_NAVIGATION and command not in PLACELESS
        if moves and frame != NO_FRAME and (numbers[4] or numbers[5]):
            raise InputError(f"{place}: the bench cannot fly {command_name(command)}")
        return Item(command, numbers)
    if frame not in (*SEA_LEVEL_FRAMES, *protocol.RELATIVE_FRAMES):
        raise InputError(
            f"{place}: PX4 does not fly frame {frame}; use altitudes above home or sea level"
        )
    latitude, longitude, altitude = (number or 0.0 for number in numbers[4:])
    _check_coordinates(place, latitude, longitude)
    height = altitude - home.altitude if frame in SEA_LEVEL_FRAMES else altitude
    if height < 0.0 and command in (MavCmd.NAV_WAYPOINT, *TAKE_OFFS):
        raise InputError(
            f"{place}: altitude {altitude:g} m in frame {frame} is {-height:g} m below home"
        )
    if latitude or longitude:
        north, east, _ = home.to_local(latitude, longitude, 0.0)
    else:
        north, east, down = last if command in FLOWN_TO else (0.0, 0.0, 0.0)
        height = -down if not altitude and command not in LANDINGS else height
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
                rows.append(_Written(place, int(cells[0]), int(cells[3]), int(cells[2]), numbers))
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
    located = [row for row in rows if row.command in PLACES and row.numbers[4]]
    if not located:
        return Plan(())
    # Row 0 is home if it is a waypoint above sea level. Without one, home is under the first
    # place and at altitude zero, which is how such files are written.
    has_home = rows[0].command == Command.WAYPOINT and rows[0].frame in SEA_LEVEL_FRAMES
    latitude, longitude, altitude = (number or 0.0 for number in located[0].numbers[4:])
    home_altitude = (rows[0].numbers[6] or 0.0) if has_home else 0.0
    home = _frame(located[0].place, latitude, longitude, home_altitude)
    if not has_home and altitude > 500.0 and rows[0].frame in SEA_LEVEL_FRAMES:
        raise InputError(
            f"{rows[0].place}: altitudes are above sea level, but there is no home row"
        )
    return Plan(_items(rows[has_home:], home), home=_origin(home))


def _from_json(path: Path, text: str) -> Plan:
    place = str(path)
    try:
        document = json.loads(text, parse_constant=_not_finite)
        mission = document["mission"]
        fence = document.get("geoFence", {})
        home = _frame(path, *map(float, mission["plannedHomePosition"]))
        written: list[_Written] = []
        for number, entry in enumerate(mission["items"], 1):
            place = f"{path}: item {number}"
            for simple in _simple_items(place, entry):
                numbers = tuple(
                    None if value is None else float(value) for value in simple["params"]
                )
                if len(numbers) != 7:
                    raise InputError(f"{place}: {len(numbers)} params, not 7")
                label = int(simple.get("doJumpId", len(written) + 1))
                command = int(simple["command"])
                frame = int(simple["frame"])
                written.append(_Written(place, label, command, frame, numbers))
        place = f"{path}: geoFence"
        zones = [
            Zone(
                bool(p["inclusion"]),
                tuple(home.to_local(lat, lon, 0.0)[:2] for lat, lon in p["polygon"]),
            )
            for p in fence.get("polygons", [])
        ]
        for entry in fence.get("circles", []):
            (latitude, longitude) = entry["circle"]["center"]
            radius = float(entry["circle"]["radius"])
            zones.append(
                Zone(
                    bool(entry["inclusion"]), (home.to_local(latitude, longitude, 0.0)[:2],), radius
                )
            )
        place = f"{path}: rallyPoints"
        points = document.get("rallyPoints", {}).get("points", [])
        rally = tuple(_rally_point(place, point, home) for point in points)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{place}: the key {error} is missing") from None
    except RecursionError:
        raise InputError(f"{place}: its lists or objects are nested too deeply") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{place}: not a QGroundControl plan: {error}") from None
    return Plan(_items(written, home), tuple(zones), _origin(home), rally)


def _rally_point(place: str, point: list[float], home: Frame) -> Vector:
    """Its altitude counts from home."""
    latitude, longitude, height = map(float, point)
    _check_coordinates(place, latitude, longitude)
    north, east, _ = home.to_local(latitude, longitude, 0.0)
    return north, east, -height


def _origin(frame: Frame) -> Vector:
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
    if entry.get("complexItemType") in PATTERNS:
        return list(pattern_items(place, entry))
    raise InputError(
        f"{place}: a {entry.get('complexItemType')} stores no waypoints; "
        "upload it to a vehicle, download it again and save that"
    )
