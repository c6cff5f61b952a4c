"""What the bench sends in each format, as the app's own decoders read it."""

import math
from typing import NamedTuple

import pytest

from sitl.bench.formats import cpr, squitters
from sitl.simulation.earth import HOME, Frame
from sitl.traffic.vias import WITH_GROUND_FLAG
from tests.sitl.playing import HEARD_VIAS, OFFSETS, VIAS, intruder, play


class Resolution(NamedTuple):
    """The greatest error that a format's rounding can make."""

    position: float  # m
    altitudes: dict  # m, for each datum that it sends
    velocity: float  # m/s
    climb: float


MODE_S = Resolution(4.0, {"pressure": 3.9, "ellipsoid": 7.7}, 0.4, 0.17)
RESOLUTIONS = {
    "adsb": Resolution(0.02, {"ellipsoid": 0.01}, 0.02, 0.01),
    "telemetry": Resolution(0.02, {"sea-level": 0.01}, 0.02, 0.01),
    "gdl90": Resolution(1.7, {"pressure": 3.9}, 0.5, 0.17),
    "sbs": Resolution(0.8, {"pressure": 0.16}, 0.4, 0.01),
    "aircraft-json": Resolution(0.1, {"pressure": 0.16, "ellipsoid": 0.16}, 0.03, 0.01),
    "flarm": Resolution(0.8, {"sea-level": 0.6}, 0.6, 0.06),
    "beast": MODE_S,
    "avr": MODE_S,
    "asterix": Resolution(0.5, {"pressure": 3.9}, 0.2, 0.02),
    "ogn": Resolution(1.4, {"sea-level": 0.16}, 0.4, 0.01),
    "remote-id": Resolution(0.02, {"pressure": 0.01, "ellipsoid": 0.01}, 0.02, 0.01),
}
# Each has a byte that its format must escape: 0x1A in Beast, and 0x7E in GDL 90.
ADDRESSES = dict.fromkeys(VIAS, (0x1A7E0C, "1A7E0C")) | {
    "telemetry": (42, "MAV42"),
    "remote-id": ("SN-1", "RID" + b"SN-1".hex().upper()),
}
FLIGHTS = {
    "north-east": (HOME, (21.3, 13.4, -2.6)),
    "south-west": (Frame(-33.9, -70.7, 520.0), (-17.7, -24.1, 1.9)),
    "antimeridian": (Frame(64.5, -179.994, 10.0), (3.2, 28.0, 0.0)),
}


@pytest.mark.parametrize("flight", FLIGHTS)
@pytest.mark.parametrize("via", VIAS)
def test_an_aircraft_comes_back_within_the_resolution_of_its_format(via, flight):
    frame, velocity = FLIGHTS[flight]
    address, name = ADDRESSES[via]
    limits = RESOLUTIONS[via]
    sender = intruder(via, address=address, motion={"type": "straight", "velocity": velocity})
    played = play([sender], 4, frame)
    assert [time for time, _ in played.sightings] == [0, 1, 2, 3, 4]
    assert all(each.own.corrupt <= 0 for each in played.heard if each.own)
    for (_, seen), truth in zip(played.sightings, sender.reports(5, 0), strict=True):
        place = frame.to_local(seen.latitude, seen.longitude, 0.0)
        assert math.dist(place[:2], truth.position[:2]) < limits.position
        assert seen.altitudes == {
            datum: pytest.approx(frame.altitude - truth.position[2] + OFFSETS[datum], abs=limit)
            for datum, limit in limits.altitudes.items()
        }
        course = math.radians(seen.course)
        level = seen.ground_speed * math.cos(course), seen.ground_speed * math.sin(course)
        assert math.dist(level, velocity[:2]) < limits.velocity
        assert seen.climb == pytest.approx(-velocity[2], abs=limits.climb)
        assert seen.id == name
        assert seen.kind == ("crewed" if via == "sbs" else "drone")
        assert seen.callsign == (
            "" if via in ("telemetry", "remote-id", "asterix", "ogn") else "AB12"
        )
        assert not seen.grounded


@pytest.mark.parametrize("via", [via for via in VIAS if via not in ("telemetry", "remote-id")])
def test_a_crewed_aircraft_with_an_awkward_name_is_heard_as_crewed(via):
    ((_, seen),) = play([intruder(via, kind="crewed", name="é,$*!\r\nlong")], 0).sightings
    assert (seen.kind, seen.id) == ("crewed", "F00001")


@pytest.mark.parametrize("via", HEARD_VIAS)
def test_what_is_not_known_is_not_made_up(via):
    sender = intruder(via, reports_velocity=False)
    ((_, seen),) = play([sender], 0, offsets={"pressure": 0.0}).sightings
    assert (seen.ground_speed, seen.course, seen.climb) == (None, None, None)
    assert list(seen.altitudes) == ["sea-level" if via in ("flarm", "ogn") else "pressure"]


@pytest.mark.parametrize("via", WITH_GROUND_FLAG)
def test_a_stuck_ground_flag_is_sent(via):
    ((_, seen),) = play([intruder(via, says_on_ground=True)], 0).sightings
    assert seen.grounded


def test_remote_id_is_stamped_with_the_time_of_its_measurement():
    played = play([intruder("remote-id", heard_from=2, latency=0.5)], 3)
    assert [(time, seen.clock) for time, seen in played.sightings] == [(2.5, 2.0)]


def test_squitters_match_published_ones():
    """They are the examples in Junzi Sun's guide to decoding ADS-B."""
    named = squitters.squitter("4840D6", squitters.identification("A0", "KLM1023"))
    assert named.hex().upper() == "8D4840D6202CC371C32CE0576098"
    assert cpr.encode(52.257202, 3.919373, odd=False) == (93000, 51372)
    assert cpr.encode(52.265780, 3.938913, odd=True) == (74158, 50194)
