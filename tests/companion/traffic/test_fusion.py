"""Each of these has misled a deployed system."""

import math

import pytest

from companion import Config, Ownship
from companion.geodesy import LocalFrame
from companion.px4.datums import pressure_altitude
from companion.px4.state import Reference
from companion.traffic.altitude import Altimeter, Levels
from companion.traffic.detector import Detector, Refusal
from companion.traffic.sighting import Sighting
from companion.traffic.table import TrackTable
from sitl.standin.streams import GEOID
from tests.companion.traffic.transponders import ALL_VALID, LEVEL, adsb, approach
from tests.helpers import Rig
from tests.home import HOME


def test_at_low_pressure_an_intruder_at_our_level_is_still_avoided():
    rig = Rig(qnh=993.0).run(5.0)
    reported = pressure_altitude(993.0 * (1.0 - LEVEL / 44330.77) ** 5.25588)
    assert reported - LEVEL == pytest.approx(168.0, abs=2.0)
    assert approach(rig, reported, altitude_type=0)
    assert rig.obstacles[0].forecast.centers[0, 2] == pytest.approx(-60.0, abs=2.0)


def test_ellipsoid_and_sea_level_altitudes_are_each_compared_with_our_own():
    rig = Rig().run(5.0)
    adsb(rig, 9000.0, 0.0, LEVEL + GEOID, altitude_type=1)
    rig.hear(
        "GLOBAL_POSITION_INT",
        7,
        1,
        lat=475000000,
        lon=85455940,
        alt=round(1e3 * LEVEL),
        time_boot_ms=5,
    )
    assert {o.id: round(o.forecast.centers[0, 2]) for o in rig.run(0.1).obstacles} == {
        "ABC123": -60,
        "MAV7": -60,
    }


@pytest.mark.parametrize(
    ("flags", "altitude"), [(ALL_VALID & ~2, 9000.0), (ALL_VALID, (2**31 - 1) / 1e3)]
)
def test_unknown_altitude_may_be_our_level(flags, altitude):
    rig = Rig().run(5.0)
    assert approach(rig, altitude, flags=flags)
    assert not rig.obstacles[0].altitude_known


def test_an_intruder_150_m_above_and_descending_at_5_m_s_crosses_our_level_in_30_s():
    assert not approach(Rig().run(5.0), LEVEL + GEOID + 2000.0, altitude_type=1)
    rig = Rig().run(5.0)
    for second in range(-9, 1):
        adsb(
            rig,
            9000.0 + 50 * second,
            0.0,
            LEVEL + GEOID + 150 - 5 * second,
            altitude_type=1,
            hor_velocity=5000,
            ver_velocity=-500,
        )
        rig.run(1.0 if second else 0.1)
    forecast = rig.obstacles[0].forecast
    crossing = forecast.times[(forecast.centers[:, 2] > -60.0).argmax()] - rig.now
    assert 28.0 < crossing < 42.0  # knots are 5 s apart, and the network expects descents to ease


@pytest.mark.parametrize("course", range(0, 360, 45))
def test_inbound_traffic_alerts_and_outbound_does_not(course):
    assert approach(Rig().run(3.0), LEVEL + GEOID, course, seconds=4, altitude_type=1)
    rig = Rig().run(3.0)
    approach(rig, LEVEL + GEOID, course, start=2500.0, seconds=4, altitude_type=1)
    assert rig.obstacles
    assert not [text for text in rig.texts if "traffic" in text]


@pytest.mark.parametrize("home", [LocalFrame(10.0, 179.995, 0.0), LocalFrame(80.0, 20.0, 0.0)])
def test_the_antimeridian_and_high_latitudes_work(home):
    rig = Rig(home=home).run(5.0)
    assert approach(rig, 60.0 + GEOID, 270.0, home=home, altitude_type=1)
    assert rig.obstacles[0].forecast.centers[0] == pytest.approx((0.0, 2100.0, -60.0), abs=15.0)


def test_a_true_course_is_turned_into_the_frame_far_from_home():
    frame = LocalFrame(80.0, 0.0, 0.0)
    detector = Detector(Config(), frame)
    detector.refer_to(Reference(Ownship(0.0, (0, 0, -60), (0, 0, 0)), {}))
    here, on = frame.to_local(80.0, 1.5, 0.0), frame.to_local(80.001, 1.5, 0.0)
    sighting = Sighting("A", 80.0, 1.5, ground_speed=50.0, course=0.0)
    velocity = detector.detect(sighting, "r", 0.0).report.velocity
    assert math.atan2(velocity[1], velocity[0]) == pytest.approx(
        math.atan2(on[1] - here[1], on[0] - here[0]), abs=1e-4
    )


@pytest.mark.parametrize("step", [-1000.0, -2.0, 1000.0])
def test_a_step_in_the_autopilots_utc_neither_drops_nor_misdates_reports(step):
    sky, delay = Sky(), 0.4

    def age(second):
        stamp = {"clock": second - delay, "clock_is_utc": True}
        return second - sky.hear(second, 500.0 - 20.0 * second, **stamp).time

    # Only UTC can reveal a constant delay, so this shows that the clock is read.
    assert [age(second) for second in (1.0, 2.0, 3.0)] == pytest.approx([delay] * 3)
    sky.utc += step
    assert [age(second) for second in (4.0, 5.0, 6.0)] == pytest.approx([0.0] * 3, abs=1e-6)


class Sky:
    """The detector and the tracker alone, under an ownship that flies north at 5 m/s."""

    def __init__(self, config=None, speed=5.0):
        self.detector = Detector(config or Config(), HOME)
        self.table = TrackTable(config or Config())
        self.speed = speed
        self.step = 0
        self.utc = 7200.0  # s on the autopilot's clock at time 0

    def hear(self, now, north, east=0.0, height=60.0, name="A", source="one", **fields):
        while self.step <= now * 10:
            own = Ownship(
                self.step / 10, (self.speed * self.step / 10, 0.0, -60.0), (self.speed, 0.0, 0.0)
            )
            self.detector.refer_to(Reference(own, {"sea-level": 60.0}, self.utc + own.time))
            self.table.own.extend(own)
            self.step += 1
        latitude, longitude, _ = HOME.to_geodetic((north, east, 0.0))
        found = self.detector.detect(
            Sighting(name, latitude, longitude, {"sea-level": height}, **fields), source, now
        )
        return found.report if not isinstance(found, Refusal) and self.table.add(found) else None


def test_our_own_echo_is_ignored_and_a_real_neighbour_is_kept():
    sky, moving = Sky(), {"ground_speed": 5.0, "course": 0.0, "kind": "drone"}
    for now in range(2, 40):
        glitch = 300.0 * (now == 20)
        assert sky.hear(now, 5.0 * (now - 1), 1.0 + glitch, name="echo", **moving) is None
        assert sky.hear(now, 5.0 * now, 12.0, name="wingman", **moving)
        assert sky.hear(now, 5.0 * now, 0.0, 75.0, name="above", **moving)
        assert sky.hear(
            now, 200.0 - 5.0 * now, name="passing through", **moving | {"course": 180.0}
        )


def test_a_neighbour_first_heard_on_top_of_us_appears_once_it_parts():
    sky = Sky(speed=0.0)
    assert [bool(sky.hear(now, 4.0 * now, kind="drone")) for now in range(6)] == [
        False,
        False,
        True,
        True,
        True,
        True,
    ]


def test_configured_own_ids_are_never_traffic():
    sky = Sky(Config(traffic={"own_ids": ["abc123", "MYDRONE"]}))
    assert sky.hear(0, 900.0, name="ABC123") is sky.hear(0, 900.0, callsign="mydrone") is None
    assert sky.hear(0, 900.0, name="ABC124")


def test_one_aircraft_heard_twice_or_by_two_receivers_is_one_track():
    sky, moving, reports = Sky(), {"ground_speed": 40.0, "course": 0.0}, []
    for now in range(10):
        north = 2000.0 + 40.0 * now
        if now < 5:  # then the first receiver fails
            reports += [
                sky.hear(now, north, **moving),
                sky.hear(now + 0.01, north + 0.01, **moving),
            ]
        reports.append(sky.hear(now + 0.3, north + 12.0, source="two", **moving))
        if now < 5:
            reports.append(
                sky.hear(now + 0.5, north + 25.0, name="FLARM1", source="three", **moving)
            )
            assert sky.hear(now + 0.5, north, 200.0, name="OTHER", source="three", **moving)
    assert [(r.id, r.time) for r in reports if r] == [
        ("A", t) for t in (0, 1, 2, 3, 4, 7.3, 8.3, 9.3)
    ]


def test_a_twin_stays_one_track_wherever_it_flies():
    sky, moving = Sky(), {"ground_speed": 40.0, "course": 0.0}
    for now in range(60):
        north = 2010.0 + 40.0 * now
        assert sky.hear(now, north, **moving)
        assert not sky.hear(now + 0.5, north + 20.0, name="FLARM1", source="two", **moving)


def test_a_twin_that_may_be_at_another_level_too_is_kept(monkeypatch):
    sky, moving = Sky(), {"ground_speed": 40.0, "course": 0.0}
    assert sky.hear(0, 2000.0, **moving)
    doubtful = Levels(-60.0, ((-60.0, -60.0), (-160.0, -160.0)))
    monkeypatch.setattr(Altimeter, "levels", lambda *_: doubtful)
    assert len(sky.hear(0.5, 2020.0, name="FLARM1", source="two", **moving).levels) == 2


def test_a_drones_telemetry_and_remote_id_on_one_link_are_one_track():
    sky, drone = Sky(), {"ground_speed": 0.0, "kind": "drone"}
    heard = [bool(sky.hear(0, 900.0, name=name, **drone)) for name in ("MAV7", "RID01", "MAV8")]
    assert heard == [True, False, True]


def test_two_receivers_do_not_renew_an_old_position_in_turn():
    sky, moving = Sky(), {"ground_speed": 40.0, "course": 0.0}
    heard = [sky.hear(now, 2000.0, source=source, **moving) for now in range(30) for source in "ab"]
    assert [report.time for report in heard if report] == [0]


def test_a_drone_in_the_air_is_not_hidden_by_saying_that_it_is_on_the_ground():
    sky, drone = Sky(), {"grounded": True, "ground_speed": 8.0, "course": 0.0, "kind": "drone"}
    assert sky.hear(0, 300.0, name="flying", **drone).position[2] == -60.0


def test_reports_are_dated_by_their_age_and_a_repeated_position_is_not_renewed():
    sky = Sky()
    assert sky.hear(10.0, 900.0, age=3.0).time == 7.0
    assert not any(sky.hear(10.0 + wait / 2, 900.0, age=3.0 + wait // 2) for wait in range(1, 20))
    assert sky.hear(30.0, 900.0, name="B", ground_speed=50.0, course=0.0)
    assert sky.hear(31.0, 900.0, name="B", ground_speed=50.0, course=0.0) is None
    assert all(sky.hear(now, 900.0, name="hovering", ground_speed=0.0) for now in range(32, 36))
    assert sky.hear(40.0, 900.0, name="C", age=255.0) is None


def test_a_senders_clock_takes_out_jitter_and_a_wrong_one_does_not_hide_the_aircraft():
    sky = Sky()
    times = [
        sky.hear(n + late, 900.0 + n, clock=500.0 + n).time
        for n, late in enumerate((0.0, 0.6, 0.1))
    ]
    assert times == pytest.approx([0.0, 1.0, 2.0], abs=0.06)
    assert sky.hear(3.0, 902.0, clock=502.0) is None
    assert sky.hear(10.0, 900.0, name="UTC", clock=8.5, clock_is_utc=True).time == pytest.approx(
        8.5
    )
    assert sky.hear(30.0, 900.0, name="GPS time", clock=12.0, clock_is_utc=True).time == 30.0


def test_a_position_with_no_time_stamp_may_be_older_than_it_seems():
    sky = Sky()
    assert sky.hear(10.0, 900.0).delay == 0.6
    assert sky.hear(10.0, 2000.0, name="B", clock=500.0).delay == 0.0


def test_ground_vehicles_and_parked_aircraft_get_no_well_clear_cylinder():
    sky = Sky()
    assert (
        sky.hear(0, 300.0, height=1.0, name="taxiing", grounded=True, ground_speed=8.0).kind
        == "drone"
    )
    assert sky.hear(0, 300.0, height=4.0, name="parked", ground_speed=0.0).kind == "drone"
    assert sky.hear(0, 300.0, height=50.0, name="hovering", ground_speed=0.0).kind == "crewed"
    assert (
        sky.hear(0, 300.0, name="stuck flag", grounded=True, ground_speed=55.0, course=0.0).kind
        == "crewed"
    )
    rig = Rig().run(3.0)
    assert not approach(
        rig, HOME.altitude + GEOID, start=-700.0, seconds=5, altitude_type=1, emitter_type=18
    )
