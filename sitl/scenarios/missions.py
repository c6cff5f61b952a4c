"""Reads a mission from a QGroundControl .plan or a WPL 110 file, and moves it to home."""

import json
import math
from pathlib import Path
from typing import Any

from companion.errors import InputError
from companion.files import read_text
from companion.model import Vector, Zone
from companion.px4 import protocol
from companion.px4.protocol import Command
from sitl.scenarios.items import (
    FLOWN_TO,
    NO_FRAME,
    SEA_LEVEL_FRAMES,
    Item,
    MavCmd,
    Parameters,
    Plan,
)
from sitl.simulation.earth import Frame

PLACES = FLOWN_TO | {MavCmd.DO_SET_ROI_LOCATION, MavCmd.DO_SET_ROI}  # these have coordinates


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


def _item(place: str, command: int, frame: int, numbers: Parameters, home: Frame) -> Item:
    if not 0 < command < 2**16:
        raise InputError(f"{place}: {command} is not a MAVLink command")
    if command not in PLACES or frame == NO_FRAME:
        return Item(command, numbers)
    if frame not in (*SEA_LEVEL_FRAMES, *protocol.RELATIVE_FRAMES):
        raise InputError(
            f"{place}: PX4 does not fly frame {frame}; use altitudes above home or sea level"
        )
    latitude, longitude, altitude = (number or 0.0 for number in numbers[4:])
    _check_coordinates(place, latitude, longitude)
    height = altitude - home.altitude if frame in SEA_LEVEL_FRAMES else altitude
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
    located = [row for row in rows if row[1] in PLACES and row[3][4]]
    if not located:
        return Plan(())
    # Row 0 is home if it is a waypoint above sea level. Without one, home is under the first
    # place and at altitude zero, which is how such files are written.
    has_home = rows[0][1] == Command.WAYPOINT and rows[0][2] in SEA_LEVEL_FRAMES
    latitude, longitude, altitude = (number or 0.0 for number in located[0][3][4:])
    home = _frame(located[0][0], latitude, longitude, (rows[0][3][6] or 0.0) if has_home else 0.0)
    if not has_home and altitude > 500.0 and rows[0][2] in SEA_LEVEL_FRAMES:
        raise InputError(f"{rows[0][0]}: altitudes are above sea level, but there is no home row")
    return Plan(tuple(_item(*row, home) for row in rows[has_home:]), home=_origin(home))


def _from_json(path: Path, text: str) -> Plan:
    place = str(path)
    try:
        document = json.loads(text, parse_constant=_not_finite)
        mission, fence = document["mission"], document.get("geoFence", {})
        home = _frame(path, *map(float, mission["plannedHomePosition"]))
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
        place = f"{path}: rallyPoints"
        points = document.get("rallyPoints", {}).get("points", [])
        rally = tuple(_rally_point(place, point, home) for point in points)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{place}: the key {error} is missing") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{place}: not a QGroundControl plan: {error}") from None
    return Plan(tuple(items), tuple(zones), _origin(home), rally)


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
    raise InputError(
        f"{place}: a {entry.get('complexItemType')} stores no waypoints; "
        "upload it to a vehicle, download it again and save that"
    )
