"""Senders mix up their datums. An aircraft that may be at our level is avoided."""

import numpy as np
import pytest

from companion import Avoider, Config, InputError, Ownship, Report
from companion.planning.terrain import Terrain
from companion.status.datum_check import DatumCheck
from companion.traffic.sighting import FOOT
from sitl.standin.streams import GEOID
from tests.companion.traffic.senders import (
    BAROMETER_HIGH,
    LEVEL,
    NO_GEOID,
    adsb,
    changed,
    flarm,
    garmin,
    garmin_ownship,
    head_on,
    listening,
    play,
    pressure_at,
    remote_id,
    snapshot,
)
from tests.home import HOME

AIRPLANE = {"start": 2500.0, "speed": 50.0, "seconds": 5}
GNSS_HIGH = changed("GPS_RAW_INT", lambda m: {k: m[k] + 20_000 for k in ("alt", "alt_ellipsoid")})


def drone(altitude):
    return head_on(lambda n, v: adsb(n, v, altitude, emitter_type=14))


def both(geometric):
    more = {"alt_geom": geometric / FOOT, "category": "B6"}
    return head_on(lambda n, v: snapshot(-n, n, v, **more))


def softrf(own=LEVEL, altitude=LEVEL):
    return head_on(lambda n, v: garmin_ownship(own) + garmin(n, v, altitude), **AIRPLANE)


RELAYED = head_on(lambda n, v: adsb(n, v, pressure_at(LEVEL, 1033.0)), **AIRPLANE)
PX4_REMOTE_ID = head_on(lambda n, v: remote_id(n, v, LEVEL, LEVEL))
AVOIDED = {
    "PX4's Remote ID": ("mavlink", {}, PX4_REMOTE_ID),
    "one number twice, at a QNH that confirms it": ("mavlink", {"qnh": 1007.6}, PX4_REMOTE_ID),
    "SoftRF below us, seemingly on board": (
        "gdl90",
        {"qnh": 1020.6},
        head_on(lambda n, v: garmin_ownship(HOME.altitude) + garmin(n, v, LEVEL, kind="drone")),
    ),
    "the same with no barometer": ("mavlink", {}, head_on(lambda n, v: remote_id(n, v, LEVEL))),
    "conforming, and our geoid unknown": (
        "mavlink",
        {"alter": NO_GEOID},
        head_on(lambda n, v: remote_id(n, v, LEVEL + GEOID, LEVEL)),
    ),
    "one altitude, and our geoid unknown": ("mavlink", {"alter": NO_GEOID}, drone(LEVEL + GEOID)),
    "geometric is sea level": ("mavlink", {}, drone(LEVEL)),
    "geometric is the ellipsoid": ("mavlink", {}, drone(LEVEL + GEOID)),
    "our GNSS and estimate differ": ("mavlink", {"alter": GNSS_HIGH}, drone(LEVEL + GEOID + 20)),
    "within its stated accuracy": (
        "mavlink",
        {"datum": "ellipsoid"},
        head_on(lambda n, v: remote_id(n, v, LEVEL + GEOID + 22.0, vertical_accuracy=3)),
    ),
    "FLARM with no geoid": (
        "flarm",
        {},
        head_on(lambda n, v: flarm(n, v, 0, LEVEL + GEOID, "0.0")),
    ),
    "FLARM with neither geoid": (
        "flarm",
        {"alter": NO_GEOID},
        head_on(lambda n, v: flarm(n, v, 0, LEVEL + GEOID, "")),
    ),
    "FLARM on board, 25 m off": ("flarm", {}, head_on(lambda n, v: flarm(n, v, 0, LEVEL + 25.0))),
    "FLARM on the ground": ("flarm", {}, head_on(lambda n, v: flarm(n, v, 60, HOME.altitude))),
    "our barometer is wrong": ("aircraft-json", {"alter": BAROMETER_HIGH}, both(LEVEL + GEOID)),
    "alt_geom is wrong": ("aircraft-json", {}, both(LEVEL + 150.0)),
    "SoftRF with no barometer": ("gdl90", {"qnh": 993.0}, softrf()),
    "Stratux with no barometer": (
        "gdl90",
        {"qnh": 993.0},
        softrf(altitude=pressure_at(LEVEL, 993.0)),
    ),
    "a relay, with the setting": ("mavlink", {"qnh": 1033.0, "datum": "pressure"}, RELAYED),
}
IGNORED = {
    "between the two readings": ("mavlink", {}, drone(LEVEL + GEOID / 2.0)),
    "above, with the datum set": ("mavlink", {"datum": "sea-level"}, drone(LEVEL + GEOID)),
    "above, with the geoid set": (
        "mavlink",
        {"alter": NO_GEOID, "settings": {"traffic": {"geoid": GEOID}}},
        drone(LEVEL + GEOID + 30.0),
    ),
    "far above, our geoid unknown": ("mavlink", {"alter": NO_GEOID}, drone(LEVEL + 200.0)),
    "below, by both its altitudes": (
        "mavlink",
        {},
        head_on(lambda n, v: remote_id(n, v, LEVEL, LEVEL - GEOID)),
    ),
    "below an on-board FLARM with no geoid": (
        "flarm",
        {},
        head_on(lambda n, v: flarm(n, v, -47, LEVEL + GEOID, "0.0")),
    ),
    "beside a FLARM on the ground": (
        "flarm",
        {},
        head_on(lambda n, v: flarm(n, v, 0, HOME.altitude)),
    ),
}


@pytest.mark.parametrize("case", [*AVOIDED, *IGNORED])
def test_an_aircraft_is_avoided_if_any_reading_puts_it_at_our_level(case):
    format, options, seconds = (AVOIDED | IGNORED)[case]
    rig = listening(format, **options)
    assert play(rig, seconds) == (case in AVOIDED)
    assert rig.obstacles[0].altitude_known


def test_the_receivers_own_altitude_shows_which_level_is_the_likelier():
    rig = listening("gdl90", qnh=993.0)
    play(rig, softrf()[:1])
    assert rig.obstacles[0].forecast.centers[0, 2] == pytest.approx(-60.0, abs=4.0)


def test_a_change_of_label_is_no_dive():
    rig = listening("mavlink")
    play(
        rig, [adsb(5000.0 - 50.0 * t, 50.0, LEVEL, altitude_type=t > 4, flags=15) for t in range(7)]
    )
    assert rig.obstacles[0].forecast.centers[:4, 2] == pytest.approx(-60.0, abs=15.0)


@pytest.mark.parametrize("altitude", [0.0, -300.0, 50.0])
def test_an_altitude_far_underground_is_unknown(altitude):
    rig = listening("gdl90")
    assert play(rig, head_on(lambda n, v: garmin(n, v, altitude), **AIRPLANE))
    assert not rig.obstacles[0].altitude_known


def test_with_terrain_an_aircraft_in_a_valley_keeps_its_altitude(monkeypatch):
    valley = Terrain(-1e4, -1e4, 2e4, np.full((2, 2), -480.0, np.float32))
    monkeypatch.setattr("companion.planning.airspace.FLAT", valley)
    rig = listening("gdl90", settings={"airspace": {"terrain": "flat", "ceiling": 600}})
    assert not play(rig, head_on(lambda n, v: garmin(n, v, 50.0), **AIRPLANE))
    assert rig.obstacles[0].altitude_known


@pytest.mark.parametrize(
    ("format", "options", "seconds", "advice"),
    [
        ("mavlink", {"qnh": 1033.0}, RELAYED, "datum to 'pressure'"),
        ("mavlink", {"qnh": 1033.0, "datum": "pressure"}, RELAYED, None),
        ("mavlink", {}, PX4_REMOTE_ID, None),
        ("aircraft-json", {}, both(LEVEL), "datum to 'sea-level'"),
        ("mavlink", {}, drone(LEVEL), None),
        ("gdl90", {"qnh": 993.0}, softrf(), "datum to 'sea-level'"),
        ("gdl90", {"qnh": 993.0}, softrf(*[pressure_at(LEVEL, 993.0)] * 2), None),
        ("flarm", {}, head_on(lambda n, v: flarm(n, v, 0, LEVEL + GEOID, "")), "to 'ellipsoid'"),
    ],
)
def test_doctor_recommends_the_datum_that_fits_what_it_hears(format, options, seconds, advice):
    rig = listening(format, **options)
    check = DatumCheck(rig.config)
    for data in seconds[:3]:
        rig.receive(data, last=format == "aircraft-json")
        check.tick(rig.run(0.05).status.vehicle, rig.status.picture)
    (finding,) = check.findings()
    assert finding.level == ("warn" if advice else "ok")
    assert (advice or "read as") in finding.detail


@pytest.mark.parametrize("planning", [{}, {"policy": "strict"}, {"method": "paper"}])
def test_every_planner_and_the_futures_cover_both_levels(planning):
    def decided(levels):
        avoider = Avoider(Config(planning=planning, airspace={"ceiling": 400}))
        for time in range(12):
            place = (120.0 - 8.0 * time, 0.0, -260.0)
            avoider.observe(Report("a", time, place, (-8.0, 0.0, 0.0), "drone", levels=levels))
        own = Ownship(11.0, (0.0, 0.0, -60.0), (0.0, 0.0, 0.0))
        return avoider.decide(own, (0.0, 0.0, 0.0)), avoider.futures("a", [11.5])

    assert decided(())[0].status == "clear"
    decision, futures = decided(((0.0, 0.0), (200.0, 200.0)))
    assert decision.status != "clear"
    assert futures.weights[futures.paths[:, 0, 2] > -160.0].sum() == pytest.approx(0.5)


@pytest.mark.parametrize("wrong", [{"levels": [(5, 1)]}, {"levels": [3]}, {"accuracy": -1}])
def test_a_report_names_a_doubt_that_makes_no_sense(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Report("a", 0.0, (0, 0, 0), **wrong)
