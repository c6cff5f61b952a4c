"""Radars and cameras, from their scans to the tracks and to what the vehicle does."""

import json
import math
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion import Avoider, Config, InputError, Ownship, Report
from companion.traffic.formats import decoder_for
from companion.traffic.sensor import rotation
from tests.companion.traffic.senders import LEVEL, adsb, changed, listening, remote_id
from tests.helpers import Rig
from tests.home import HOME

RADAR = {"range": 21.0, "bearing": 1.0, "elevation": 1.0}
EXACT = {"range": 1.0, "bearing": 0.05, "elevation": 0.05}
HERE = np.array([0.0, 0.0, -60.0])
CLUTTER = (1.0, 0.0, -10.0), (3000.0, 360.0, 10.0)


def polar(offset, sigma=EXACT, rng=None, **more):
    north, east, down = offset
    angles = np.degrees([math.atan2(east, north), math.atan2(-down, math.hypot(north, east))])
    values = np.array([math.hypot(*offset), *angles])
    values += rng.normal(0.0, list(sigma.values())) if rng else 0.0
    return dict(zip(RADAR, values.tolist(), strict=True)) | {"sigma": sigma} | more


def false(rng, count):
    rows = rng.uniform(*CLUTTER, (count, 3)).tolist()
    return [dict(zip(RADAR, row, strict=True)) | {"sigma": RADAR} for row in rows]


def scan(rig, *targets, name=None, seconds=1.0):
    rig.receive(json.dumps({"age": 0.0, "targets": targets}).encode() + b"\n", name)
    return rig.run(seconds)


def tracks(rig):
    return list(rig.status.situation.tracks.values())


def from_vehicle(rig, place):
    return np.subtract(place, rig.autopilot.vehicle.body.position)


def hearing_too(**sensor):
    receivers = [
        {"format": "tracks", "source": "a"} | sensor,
        {"format": "mavlink", "source": "b", "datum": "sea-level"},
    ]
    return Rig(Config(traffic={"receivers": receivers})).run(3.0)


def test_the_contracts_scan_gives_both_of_its_aircraft():
    line = """{"age": 0.1, "targets": [
      {"range": 2400, "bearing": 71.5, "elevation": 0.4,
       "sigma": {"range": 21, "bearing": 1, "elevation": 1}},
      {"id": "7", "kind": "drone", "latitude": 47.4, "longitude": 8.55, "altitude": 550,
       "datum": "sea-level", "sigma": {"level": 30, "height": 50}, "colour": "red"}]}"""
    seen, placed = decoder_for("tracks").feed(line.replace("\n", "").encode(), 0.0, last=True)
    assert (seen.id, seen.kind, seen.age) == ("", "crewed", 0.1)
    assert seen.polar == ((2400, 71.5, 0.4), (21, 1, 1))
    assert (placed.id, placed.kind, placed.latitude, placed.sigma) == ("7", "drone", 47.4, (30, 50))
    assert placed.altitudes == {"sea-level": 550}


@pytest.mark.parametrize(
    "line",
    [
        b"[]",
        b"{}",
        b'{"targets": {}}',
        b'{"targets": [], "age": "old"}',
        b'{"targets": [], "age": 1.7e9}',
        b"\xff\xfe\x00",
        b"[" * 50_000,
        b'{"targets": [' + b"{}," * 300 + b"{}]}",
        b'{"targets": [], "more": "' + b"x" * 70_000 + b'"}',
    ],
    ids=range(9),
)
def test_a_bad_scan_is_counted_and_the_next_is_read(line):
    decoder = decoder_for("tracks")
    good = json.dumps({"targets": [polar((100, 0, 0))]}).encode()
    assert len(decoder.feed(line + b"\n" + good + b"\n", 0.0)) == 1
    assert (decoder.frames, decoder.corrupt) == (1, 1)


def test_a_bad_target_costs_only_itself():
    bad = [3, {}, {"bearing": 400}, {"range": -1, "bearing": 0}, {"range": math.nan, "bearing": 0}]
    bad += [{"latitude": 91, "longitude": 0}, {"bearing": 0, "sigma": 5}]
    decoder = decoder_for("tracks")
    line = json.dumps({"targets": [*bad, {"range": 900, "bearing": 10}]}).encode()
    (kept,) = decoder.feed(line, 0.0, last=True)
    assert (kept.polar[0].range, decoder.corrupt) == (900, len(bad))


def test_angles_turn_as_an_aircrafts_do():
    expected = Rotation.from_euler("ZYX", (130.0, -20.0, 35.0), degrees=True).as_matrix()
    assert rotation(35.0, -20.0, 130.0) == pytest.approx(expected)


def test_angles_in_the_bodys_frame_are_turned_by_the_attitude():
    roll, pitch, yaw = 20.0, -25.0, 110.0
    angles = dict(zip(("roll", "pitch", "yaw"), np.radians([roll, pitch, yaw]), strict=True))
    rig = listening("tracks", angles="body", alter=changed("ATTITUDE", lambda _: angles))
    body = Rotation.from_euler("ZYX", (yaw, pitch, roll), degrees=True).inv()
    for _ in range(4):
        scan(rig, polar(body.apply((2000.0, -1500.0, -300.0))))
    (track,) = tracks(rig)
    assert track.newest.position == pytest.approx((2000.0, -1500.0, -360.0), abs=2.0)


def test_without_the_attitude_such_a_sensor_is_faulty():
    rig = Rig(
        Config(traffic={"receivers": [{"format": "tracks", "source": "a", "angles": "body"}]})
    )
    rig.passes = lambda message: message.name != "ATTITUDE"
    for _ in range(12):
        scan(rig, polar((2000.0, 0.0, 0.0)))
    assert "NPVO receiver tracks discards every report" in rig.texts


def test_a_sensor_on_the_ground_places_aircraft_from_there_and_its_view_of_us_is_no_threat():
    site = np.array([-800.0, 600.0, -5.0])
    rig = listening("tracks", place=HOME.to_geodetic(site))
    rng = np.random.default_rng(1)
    for _ in range(40):
        scan(rig, polar(HERE - site, RADAR, rng), polar((4000.0, 3000.0, -500.0) - site))
    (track,) = tracks(rig)
    assert track.newest.position == pytest.approx((4000.0, 3000.0, -500.0), abs=4.0)
    assert "NPVO has control" not in rig.texts


@pytest.mark.parametrize(
    ("receiver", "cause"),
    [
        ({"format": "sbs", "view": {"width": 90}}, "are for 'tracks'"),
        ({"format": "tracks", "place": (47, 8, 400), "angles": "body"}, "not on the vehicle"),
        ({"format": "tracks", "place": (470, 8, 400)}, "less than or equal to 90"),
    ],
)
def test_settings_that_cannot_be_are_refused(receiver, cause):
    with pytest.raises(InputError, match=cause):
        Config.parse({"traffic": {"receivers": [receiver | {"source": "a"}]}}, "file")


@pytest.mark.parametrize("name", [lambda n: None, lambda n: "7", str], ids=["none", "one", "new"])
def test_an_airplane_among_false_plots_is_one_track_and_is_avoided(name):
    rig = listening("tracks")
    rng = np.random.default_rng(2)
    for second in range(14):
        offset = from_vehicle(rig, (2600.0 - 45.0 * second, 0.0, -60.0))
        scan(rig, *false(rng, 3), polar(offset, RADAR, rng, id=name(second)))
    (track,) = tracks(rig)
    assert track.velocity == pytest.approx((-45.0, 0.0, 0.0), abs=12.0)
    assert "NPVO has control" in rig.texts


@pytest.mark.parametrize(("count", "period"), [(1, 1.0), (10, 1.0), (2, 0.1)])
def test_false_plots_alone_cause_no_manoeuvre(count, period):
    rig = listening("tracks")
    rng = np.random.default_rng(3)
    for number in range(round(45 / period)):
        named = [each | {"id": f"{number}.{n}"} for n, each in enumerate(false(rng, count))]
        scan(rig, *named, seconds=period)
    assert "NPVO has control" not in rig.texts


def test_an_aircraft_is_tracked_although_its_errors_are_three_times_those_stated():
    avoider = Avoider()
    rng = np.random.default_rng(4)
    for second in range(15):
        place = rng.normal((2400.0 - 45.0 * second, 0.0, -60.0), 45.0)
        avoider.observe(Report("", second, place, covariance=15.0**2 * np.eye(3)))
    assert avoider.decide(Ownship(14.5, HERE, (0, 0, 0)), (5.0, 0.0, 0.0)).threats == ("seen-1",)


@pytest.mark.parametrize(
    ("seconds", "view", "alive", "coasts"),
    [
        (4, None, True, False),
        (4, {"width": 60}, True, True),  # it has flown out of the view
        (4, None, False, True),  # the sensor has stopped
        (12, None, True, True),
    ],
)
def test_only_a_brief_track_that_vanishes_in_plain_view_is_dropped(seconds, view, alive, coasts):
    rig = listening("tracks", view=view)
    for second in range(seconds):
        scan(rig, polar((4000.0 - 40.0 * second, 2200.0, -400.0)))
    assert len(tracks(rig)) == 1
    for _ in range(15):
        scan(rig) if alive else rig.run(1.0)
    assert len(tracks(rig)) == coasts


def test_an_aircraft_that_is_seen_again_goes_on_as_the_same_track():
    rig = listening("tracks")
    for second in range(32):
        target = polar((6000.0 - 40.0 * second, 2200.0, -400.0))
        scan(rig) if 12 <= second < 26 else scan(rig, target)
    (track,) = tracks(rig)
    assert track.name == "tracks-1" and not track.is_lost(rig.now)


def test_something_that_stands_on_the_ground_is_not_given_well_clear():
    rig = listening("tracks")
    for _ in range(10):
        scan(rig, polar(from_vehicle(rig, (5000.0, 0.0, -4.0))))
    assert [each.kind for each in tracks(rig)] == ["drone"]


def test_with_no_elevation_it_may_be_at_any_level():
    rig = listening("tracks")
    for second in range(4):
        scan(rig, {"range": 2900 - 40 * second, "bearing": 0, "sigma": RADAR})
    assert [each.newest.altitude_known for each in tracks(rig)] == [False]


def test_a_bearing_with_no_range_is_told_and_is_not_called_protected():
    rig = listening("tracks")
    scan(rig, {"bearing": 200.0})
    for _ in range(6):
        scan(rig, {"bearing": 47.0, "elevation": 2.0})
    assert [text for text in rig.texts if "cannot avoid" in text] == [
        "NPVO traffic NE, no range: cannot avoid"
    ]
    assert rig.status.protection.why == "traffic with no range"
    for _ in range(10):
        scan(rig)
    assert "NPVO traffic without range has gone" in rig.texts


@pytest.mark.parametrize(("seen_from", "heard_from"), [(0, 10), (10, 0)])
def test_one_that_is_seen_and_heard_is_one_track_with_the_better_position(seen_from, heard_from):
    rig = hearing_too()
    rng = np.random.default_rng(5)
    for second in range(50):
        north = 2900.0 - 40.0 * second
        if heard_from <= second < 30:
            rig.receive(adsb(north, 40.0, LEVEL + 400.0, east=1500.0), "mavlink")
        seen = [polar((north, 1500.0, -400.0), RADAR, rng)] if second >= seen_from else []
        scan(rig, *seen)
        if second > 11:
            (track,) = tracks(rig)
            assert track.id == "ABC123" and not track.is_lost(rig.now)
            assert second >= 30 or track.newest.position[1] == pytest.approx(1500.0, abs=1.0)


def test_one_that_sends_no_altitude_gets_the_sensors():
    rig = hearing_too()
    for second in range(8):
        north = 2900.0 - 40.0 * second
        rig.receive(adsb(north, 40.0, None, east=1500.0), "mavlink")
        scan(rig, polar((north, 1500.0, -400.0), RADAR | {"elevation": 0.2}))
    (track,) = tracks(rig)
    assert track.newest.velocity is not None and track.newest.altitude_known
    assert track.newest.position[2] == pytest.approx(-460.0, abs=3.0)


def test_a_silent_aircraft_beside_one_that_is_heard_keeps_its_own_track():
    rig = hearing_too()
    for second in range(12):
        north = 2900.0 - 40.0 * second
        rig.receive(adsb(north, 40.0, LEVEL + 400.0, east=1500.0), "mavlink")
        scan(rig, *(polar((north, east, -400.0), RADAR) for east in (1500.0, 1640.0)))
    assert sorted(round(each.newest.position[1]) for each in tracks(rig)) == [1500, 1640]


def test_the_futures_have_the_shape_of_the_errors():
    avoider = Avoider()
    rng = np.random.default_rng(6)
    sigma = np.array([150.0, 3.0, 3.0])
    for second in range(8):
        place = rng.normal((1500.0 - 40.0 * second, 0.0, -60.0), sigma)
        avoider.observe(Report("a", second, place, covariance=np.diag(sigma**2)))
    north, east, _ = avoider.futures("a", [8.0]).paths[:, 0].std(axis=0)
    assert north > 50.0 and east < 15.0


def test_the_example_connects_a_sensor():
    example = Path(__file__).parents[3] / "examples" / "sensor.py"
    rig = listening("tracks")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as app:
        app.bind(("127.0.0.1", 0))
        app.settimeout(60.0)
        with subprocess.Popen([sys.executable, example, str(app.getsockname()[1])]) as sensor:
            try:
                for _ in range(6):
                    rig.receive(app.recv(65536), last=True)
                    rig.run(0.5)
            finally:
                sensor.kill()
    (track,) = tracks(rig)
    assert track.newest.position == pytest.approx((0.0, 2350.0, -60.0), abs=150.0)


@pytest.mark.parametrize(
    ("kind", "apart", "period"), [("drone", 12, 1), ("crewed", 30, 1), ("drone", 40, 4)]
)
def test_a_hovering_swarm_is_not_taken_for_clutter(kind, apart, period):
    rig = listening("tracks")
    places = [(900.0 + apart * (n // 3), apart * (n % 3), -500.0) for n in range(9)]
    for _ in range(6):
        scan(rig, *(polar(each, kind=kind) for each in places), seconds=period)
    assert len(tracks(rig)) == 9


def test_scans_that_come_in_one_burst_do_not_hide_a_target_that_hovers():
    rig = listening("tracks")
    for seconds in [0] * 8 + [1] * 6:
        scan(rig, polar((900.0, 0.0, -500.0), kind="drone"), seconds=seconds)
    assert len(tracks(rig)) == 1


def test_a_drone_within_a_ground_radars_error_of_us_is_not_our_echo_as_well():
    site = np.array([-2200.0, 0.0, -5.0])
    rig = listening("tracks", place=HOME.to_geodetic(site))
    for second in range(5):
        drone = HERE + np.array([0.0, 100.0 - 5.0 * second, 0.0])
        scan(rig, *(polar(each - site, RADAR, kind="drone") for each in (drone, HERE)))
    assert [round(each.newest.position[1]) for each in tracks(rig)] == [80]


def test_a_sensor_on_board_has_no_echo():
    rig = listening("tracks", view={})
    latitude, longitude, altitude = HOME.to_geodetic((80.0, 0.0, -60.0))
    for _ in range(5):
        scan(rig, {"latitude": latitude, "longitude": longitude, "altitude": altitude})
    assert len(tracks(rig)) == 1


def test_a_silent_drone_does_not_make_a_drone_of_what_is_then_seen_there():
    rig = hearing_too()
    for _ in range(4):
        rig.receive(remote_id(1500.0, 0.0, LEVEL), "mavlink")
        scan(rig)
    scan(rig, seconds=9.0)
    for second in range(5):
        scan(rig, polar((1580.0 - 25.0 * second, 0.0, 0.0), RADAR))
    assert "crewed" in {each.kind for each in tracks(rig)}


def test_aircraft_with_one_sensor_id_each_coast():
    rig = listening("tracks", view={"reach": 1000})
    for second in range(22):
        places = [(5000.0 - 40.0 * second, east, -400.0) for east in (0.0, 2000.0)]
        scan(rig, *(polar(each, id="1") for each in places[: 2 if second < 8 else 1]))
    assert len(tracks(rig)) == 2
