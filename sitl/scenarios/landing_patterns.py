"""Expands the landing patterns of a .plan file into the items that QGroundControl uploads."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from companion.errors import InputError
from sitl.scenarios.items import NO_FRAME, MavCmd, Parameters, command_number

# MAV_FRAME
SEA_LEVEL = 0
ABOVE_HOME = 3
AIRSPEED = 0  # SPEED_TYPE
STOP_VIDEO = command_number("VIDEO_STOP_CAPTURE")
ZEROS = (0.0,) * 7
EVERY_CAMERA = (0.0, *(None,) * 6)

Entry = dict[str, Any]


class Pattern(NamedTuple):
    versions: tuple[int, ...]
    landing: MavCmd
    heading: float | None  # the landing's fourth parameter


PATTERNS = {
    "fwLandingPattern": Pattern((1, 2), MavCmd.NAV_LAND, 0.0),
    "vtolLandingPattern": Pattern((1,), MavCmd.NAV_VTOL_LAND, None),
}


def pattern_items(place: str, entry: Entry) -> Iterator[Entry]:
    """Yields them as a file's simple items. `place` names the pattern in a message."""
    kind = entry["complexItemType"]
    pattern = PATTERNS[kind]
    if entry["version"] not in pattern.versions:
        raise InputError(f"{place}: the bench cannot read version {entry['version']!r} of a {kind}")
    frame = ABOVE_HOME if _is_relative(entry) else SEA_LEVEL
    yield _simple(MavCmd.DO_LAND_START, ZEROS)
    if _flag(entry, "useDoChangeSpeed", False):
        speed = int(entry["finalApproachSpeed"])  # QGroundControl drops the fraction
        yield _simple(MavCmd.DO_CHANGE_SPEED, (AIRSPEED, speed, -1.0, *ZEROS[3:]))
    if _flag(entry, "stopTakingPhotos", False):
        yield _simple(MavCmd.DO_SET_CAM_TRIGG_DIST, ZEROS)
        yield _simple(MavCmd.IMAGE_STOP_CAPTURE, EVERY_CAMERA)
    if _flag(entry, "stopVideoPhotos", False):
        yield _simple(STOP_VIDEO, EVERY_CAMERA)
    yield _approach(entry, frame)
    spot = _coordinate(entry, "landCoordinate")
    yield _simple(pattern.landing, (0.0, 0.0, 0.0, pattern.heading, *spot), frame)


def _approach(entry: Entry, frame: int) -> Entry:
    """A waypoint, or an orbit down to its height that is left on the tangent to the landing."""
    key = "landingApproachCoordinate"
    if key not in entry and "loiterCoordinate" in entry:
        key = "loiterCoordinate"
    start = _coordinate(entry, key)
    if not _flag(entry, "useLoiterToAlt", True):
        return _simple(MavCmd.NAV_WAYPOINT, (0.0, 0.0, 0.0, None, *start), frame)
    radius = float(entry["loiterRadius"])
    if not _flag(entry, "loiterClockwise"):
        radius = -radius
    return _simple(MavCmd.NAV_LOITER_TO_ALT, (1.0, radius, 0.0, 1.0, *start), frame)


def _is_relative(entry: Entry) -> bool:
    """The oldest files say it of each altitude. If those differ, both count from home."""
    if "loiterAltitudeRelative" in entry and "altitudesAreRelative" not in entry:
        return _flag(entry, "loiterAltitudeRelative") or _flag(entry, "landAltitudeRelative")
    return _flag(entry, "altitudesAreRelative")


def _flag(entry: Entry, key: str, default: bool | None = None) -> bool:
    value = entry[key] if default is None else entry.get(key, default)
    if not isinstance(value, bool):
        raise ValueError(f"{key} is {value!r}, not true or false")
    return value


def _coordinate(entry: Entry, key: str) -> Parameters:
    numbers = tuple(map(float, entry[key]))
    if len(numbers) != 3:
        raise ValueError(f"{key} has {len(numbers)} numbers, not 3")
    return numbers


def _simple(command: int, numbers: Parameters, frame: int = NO_FRAME) -> Entry:
    return {"command": command, "frame": frame, "params": numbers}
