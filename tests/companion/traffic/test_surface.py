"""Motion and height say whether an aircraft is on the ground."""

import pytest

from sitl.standin.streams import GEOID
from tests.companion.traffic.senders import (
    LEVEL,
    adsb,
    flarm,
    garmin,
    head_on,
    listening,
    play,
    snapshot,
)
from tests.home import HOME

GROUND = HOME.altitude


def flagged(altitude, says=lambda speed: speed):
    return lambda north, speed: garmin(north, says(speed), altitude, airborne=False)


@pytest.mark.parametrize(
    ("format", "send", "speed"),
    [
        ("gdl90", flagged(LEVEL), 20.0),
        ("gdl90", flagged(LEVEL), 0.0),
        ("gdl90", flagged(LEVEL, lambda _: None), 8.0),
        ("gdl90", flagged(None, lambda _: None), 30.0),
        ("gdl90", flagged(None, lambda _: 0.0), 30.0),
        ("aircraft-json", lambda n, v: snapshot(-n, n, v, alt_baro="ground"), 20.0),
        ("mavlink", lambda n, v: adsb(n, v, LEVEL), 9.0),
    ],
    ids=["moving", "hovering", "no speed", "no altitude", "zero speed", "json", "paraglider"],
)
def test_an_airborne_aircraft_keeps_well_clear_whatever_it_says(format, send, speed):
    rig = listening(format)
    assert play(rig, head_on(send, 550.0, speed, 5))
    assert rig.obstacles[0].kind == "crewed"


def test_one_that_was_just_in_the_air_has_not_landed_by_saying_so():
    rig = listening("gdl90")
    play(rig, head_on(lambda n, v: garmin(n, v, LEVEL + 30.0), 3000.0, 5.0, 3))
    play(rig, head_on(flagged(None), 2985.0, 5.0, 30))
    assert (rig.obstacles[0].kind, rig.obstacles[0].altitude_known) == ("crewed", False)


@pytest.mark.parametrize(
    ("format", "send", "start", "speed"),
    [
        ("mavlink", lambda n, v: adsb(n, v, None), 500.0, 0.0),
        ("mavlink", lambda n, v: adsb(n, v, GROUND + GEOID, east=60.0), 50.0, 7.0),
        ("mavlink", lambda n, v: adsb(n, v, GROUND), 50.0, 7.0),
        ("flarm", lambda n, v: flarm(n, v, -60, kind="E", east=200), 600.0, 8.0),
        ("gdl90", flagged(None), 300.0, 8.0),
        ("gdl90", flagged(None), 10.0, 0.0),
        ("mavlink", lambda n, v: adsb(n, v, None, emitter_type=18), 50.0, 8.0),
        ("mavlink", lambda n, v: adsb(n, v, None, flags=1), 500.0, 0.0),
        ("gdl90", flagged(GROUND + 20.0), 100.0, 0.0),
        ("gdl90", flagged(GROUND, lambda _: None), 300.0, 5.0),
    ],
)
def test_what_is_parked_or_taxiing_causes_no_manoeuvre(format, send, start, speed):
    rig = listening(format)
    assert not play(rig, head_on(send, start, speed, 12))
    assert rig.obstacles


def test_what_moves_with_the_flag_and_no_altitude_is_still_sidestepped():
    assert play(listening("gdl90"), head_on(flagged(None), 140.0, 14.0))


@pytest.mark.parametrize(
    ("format", "send", "speed"),
    [
        ("mavlink", lambda n, v: adsb(n, v, GROUND + GEOID), 14.0),
        ("aircraft-json", lambda n, v: snapshot(-n, n, v, alt_baro=1760, alt_geom=1760), 5.0),
    ],
)
def test_one_reading_at_the_ground_does_not_outweigh_speed_or_a_second_altitude(
    format, send, speed
):
    assert play(listening(format, height=GEOID), head_on(send, 500.0, speed, 4))


@pytest.mark.parametrize("altitude", [GROUND, None])
def test_a_take_off_run_toward_us_counts(altitude):
    rig, send = listening("gdl90"), flagged(altitude)
    run = [send(1100.0 - second**2, 2.0 * second) for second in range(12)]
    assert not play(rig, run[:7])
    assert play(rig, run[7:])
