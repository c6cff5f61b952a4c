"""When a track that is no longer heard ends. Until then it is avoided as any other."""

from collections.abc import Sequence

from companion.config.kinds import KindSettings
from companion.model import Ownship
from companion.traffic.hypothesis import HANDOVER_TIME
from companion.traffic.track import Track

SLOWEST = 0.7  # share of its last speed at which it is taken to fly on, to tell if it has passed
LONGEST_COAST = 5.0  # × `timeout`, by when its futures are too thin to say where it is
LEAVING = 1.0  # m/s
ESTABLISHED = 10.0  # s of motion, from which a track is an aircraft whatever else has its id
# A track that was seen for less than this many seconds was false, once it has been missed for
# as long, and for at least so many.
FLEETING = 7.0
LEAST_MISSED = 3.5


def has_ended(
    track: Track, namesakes: Sequence[Track], ownship: Ownship, limits: KindSettings
) -> bool:
    """`namesakes` are the tracks with its id, the last heard first."""
    silence = ownship.time - track.newest.time
    if namesakes[0] is not track and track.followed < ESTABLISHED:
        return silence > max(HANDOVER_TIME, track.followed)  # it was a few wrong positions
    if track.followed < FLEETING and track.missed > max(LEAST_MISSED, track.followed):
        return True
    if track.successor is not None and track.velocity and track.is_lost(ownship.time):
        return True  # it flies on under another id
    if silence <= limits.timeout:
        return False
    if track.velocity is None or silence > LONGEST_COAST * limits.timeout:
        return True
    return _has_passed(track, ownship, limits)


def _has_passed(track: Track, ownship: Ownship, limits: KindSettings) -> bool:
    """True if even a slower flight has taken it past the vehicle, which is not catching it up."""
    assert track.velocity is not None
    velocity = SLOWEST * complex(*track.velocity[:2])
    place = complex(*track.newest.position[:2]) + velocity * (ownship.time - track.newest.time)
    offset = place - complex(*ownship.position[:2])
    if abs(offset) < limits.separation_horizontal:
        return False
    away, following = (
        (each * offset.conjugate()).real / abs(offset)
        for each in (velocity, complex(*ownship.velocity[:2]))
    )
    return away > max(following, 0.0) + LEAVING
