"""PX4's geofence and rally points, from its plan items and its parameters."""

from collections.abc import Iterator, Mapping, Sequence

from companion.geodesy import LocalFrame
from companion.model import Fence, Vector, Zone
from companion.px4.message import Message
from companion.px4.protocol import RELATIVE_FRAMES, Command


def fence_of(
    zones: Sequence[Zone], parameters: Mapping[str, float], home: Vector, any_inclusion: bool
) -> Fence:
    """Returns the stored zones, with the limits on distance and height from home."""
    north, east, down = home
    radius, ceiling = (parameters.get(f"GF_MAX_{axis}_DIST", 0.0) for axis in ("HOR", "VER"))
    circle = [Zone(True, ((north, east),), radius)] if radius > 0.0 else []
    either = sum(zone.inclusion for zone in zones) if any_inclusion else 0
    return Fence((*zones, *circle), ceiling - down if ceiling > 0.0 else None, either)


def zones_of(items: Sequence[Message], frame: LocalFrame) -> Iterator[Zone]:
    corners: list[tuple[float, float]] = []
    for item in items:
        command = item["command"]
        size = item["param1"] or 0.0
        inclusion = command in (Command.INCLUSION_VERTEX, Command.INCLUSION_CIRCLE)
        point = frame.to_local(item["x"] * 1e-7, item["y"] * 1e-7, 0.0)[:2]
        if command in (Command.INCLUSION_CIRCLE, Command.EXCLUSION_CIRCLE) and size > 0.0:
            yield Zone(inclusion, (point,), size)
        elif command in (Command.INCLUSION_VERTEX, Command.EXCLUSION_VERTEX):
            corners.append(point)
            if len(corners) >= size:
                if len(set(corners)) >= 3:
                    yield Zone(inclusion, tuple(corners))
                corners = []


def rally_points_of(items: Sequence[Message], frame: LocalFrame, home: Vector) -> Iterator[Vector]:
    for item in items:
        if item["command"] == Command.RALLY_POINT:
            base = frame.altitude - home[2] if item["frame"] in RELATIVE_FRAMES else 0.0
            yield frame.to_local(item["x"] * 1e-7, item["y"] * 1e-7, base + (item["z"] or 0.0))
