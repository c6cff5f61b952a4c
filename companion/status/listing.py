"""Every aircraft that is known, in words, as the page and the terminal list them."""

import math
from typing import NamedTuple

from companion.config.status import Units
from companion.model import Kind, Obstacle, Vector, vector
from companion.planning.situation import Situation
from companion.status import wording
from companion.status.status import Status
from companion.traffic.track import Track


class Listed(NamedTuple):
    label: str
    kind: Kind
    away: str  # its direction and distance
    height: str
    note: str  # such as that it is a threat, or no longer heard
    threat: bool
    lost: bool = False
    position: Vector | None = None  # None if it has no bearing
    obstacle: Obstacle | None = None  # None if it is too far away to have a forecast


class Listing(NamedTuple):
    aircraft: list[Listed]
    rest: str  # what there is to say besides, if anything
    is_whole: bool  # False if there may be aircraft that are not heard


def listing(status: Status, units: Units, most: int) -> Listing:
    """Those with no bearing come first, then the threats, and then the nearest."""
    situation = status.situation
    unplaced = _unplaced(status, units)
    if situation is None:
        return Listing(unplaced, "Traffic is unknown without the vehicle's own position", False)
    obstacles = {each.id: each for each in situation.obstacles}
    places = {
        name: _place(track, obstacles.get(name), situation.ownship.time)
        for name, track in situation.tracks.items()
    }
    ranges = {
        name: math.dist(at[:2], situation.ownship.position[:2]) for name, at in places.items()
    }
    threats = situation.decision.threats
    names = sorted(places, key=lambda name: (name not in threats, ranges[name]))
    aircraft = unplaced + [
        _listed(situation, name, places[name], obstacles.get(name), units) for name in names[:most]
    ]
    rest = []
    if others := names[most:]:
        nearest = wording.distance(min(ranges[name] for name in others), units)
        rest.append(f"{len(others)} more, the nearest at {nearest}")
    if status.picture.blind:
        rest.append("There may be traffic that is not heard")
    elif not aircraft:
        rest.append("None is heard")
    return Listing(aircraft, ". ".join(rest), not status.picture.blind)


def _unplaced(status: Status, units: Units) -> list[Listed]:
    if alarm := status.picture.alarm:
        away = "" if alarm.distance is None else wording.distance(alarm.distance, units)
        height = wording.height(alarm.height, units)
        return [Listed(f"FLARM alarm {alarm.level}", "crewed", away, height, "no bearing", True)]
    if status.picture.near_without_bearing:
        return [Listed("An aircraft", "crewed", "near", "", "no bearing", True)]
    if (bearing := status.picture.without_range) is not None:
        return [Listed("An aircraft", "crewed", wording.compass(bearing), "", "no range", True)]
    return []


def _place(track: Track, obstacle: Obstacle | None, now: float) -> Vector:
    if obstacle is not None:
        return vector(obstacle.forecast.centers[0])
    report = track.newest
    north, east, down = report.position
    v_north, v_east, _ = track.velocity or (0.0, 0.0, 0.0)
    age = now - report.time
    return north + age * v_north, east + age * v_east, down


def _listed(
    situation: Situation, name: str, place: Vector, obstacle: Obstacle | None, units: Units
) -> Listed:
    track = situation.tracks[name]
    own = situation.ownship
    north, east, down = (there - here for there, here in zip(place, own.position, strict=True))
    threat = name in situation.decision.threats
    lost = situation.is_lost(name)
    notes = ["threat"] if threat else []
    if lost:
        notes.append(f"not heard for {own.time - track.newest.time:.0f} s")
    return Listed(
        label=track.label,
        kind=track.kind,
        away=f"{wording.point(north, east)} {wording.distance(math.hypot(north, east), units)}",
        height=wording.heights(track.newest, down, units),
        note=", ".join(notes),
        threat=threat,
        lost=lost,
        position=place,
        obstacle=obstacle,
    )
