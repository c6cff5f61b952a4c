"""What the pilot is told, and what the ground station's map is sent."""

import itertools
import re

import pytest

from companion import Config, Ownship, Report
from companion.model import Decision
from companion.pipeline import Inputs
from companion.planning.airspace import Airspace
from companion.planning.default import DefaultPlanner
from companion.planning.sense import Sense
from companion.planning.trajectory import Trajectory
from companion.px4 import wire
from companion.px4.adsb import (
    VALID_VELOCITY,
)
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.status import threats, wording
from companion.status.advisories import Advisor
from companion.status.alerts import ROOM
from companion.traffic.detection import Detection
from sitl.bench.formats import gdl90
from sitl.campaign.pilots import App
from sitl.simulation.vectors import STILL
from sitl.standin.autopilot import GROUND
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import LEVEL, garmin, head_on, listening, play
from tests.helpers import Rig
from tests.home import HOME

READY = "NPVO ready, guard mode"


@pytest.mark.parametrize(
    ("sight", "units", "text"),
    [
        ((850.0, 850.0, 31.0, 45.2), "metres", "traffic NE 1.2km +31m 45s: climbing"),
        ((0.0, -87.0, -4.4, 8.0), "metres", "traffic W 87m -4m 8s: climbing"),
        ((-998.0, 0.0, None, 8.0), "metres", "traffic S 1.0km alt? 8s: climbing"),
        ((0.0, 305.0, 30.5, 8.0), "feet", "traffic E 1000ft +100ft 8s: climbing"),
        ((4630.0, 0.0, -0.1, 90.0), "feet", "traffic N 2.5nm +0ft 90s: climbing"),
    ],
)
def test_a_text_gives_direction_range_height_time_and_action(sight, units, text):
    assert wording.traffic_text(wording.RelativePosition(*sight), "climbing", units) == text


def test_every_text_fits_whole():
    sights = itertools.product((640.0, 9000.0), (640.0, -9000.0), (-900.0, None), (999.0,))
    endings = ("descending north", "holding level", "not avoiding")
    for sight, ending, units in itertools.product(sights, endings, ("metres", "feet")):
        assert len(wording.traffic_text(wording.RelativePosition(*sight), ending, units)) <= ROOM


@pytest.mark.parametrize(
    ("desired", "velocity", "words"),
    [
        ((0, 0, 0), (0, 0, -2), "climbing"),
        ((0, 0, 0), (0, 9, 0), "moving east"),
        ((5, 0, 0), (5, -2, 0), "moving west"),
        ((5, 0, 0), (-6, 6, 1), "descending SE"),
        ((5, 0, 0), (2, 3, 0), "moving NE"),
        ((5, 0, 0), (4.2, 0.9, -2.4), "climbing"),
        ((5, 0, 0), (2, 0, 0), "slowing"),
        ((5, 0, 0), (9, 0, 0), "speeding up"),
        ((5, 0, 0), (0, 0, 0), "stopping"),
        ((5, 0, -2), (5, 0, 0), "holding level"),
    ],
)
def test_the_action_is_what_one_would_see(desired, velocity, words):
    assert wording.action(desired, velocity) == words


def inbound(start, seconds, east=0.0, altitude=LEVEL):
    return head_on(lambda n, v: garmin(n, v, altitude, east), start, 50.0, seconds)


@pytest.mark.parametrize(("units", "place"), [("Meters", "2.0km +0m"), ("feet", "1.1nm +1ft")])
def test_a_conflict_says_where_to_look_and_then_what_the_vehicle_does(units, place):
    rig = listening("gdl90", settings={"status": {"units": units}})
    play(rig, inbound(2000.0, 4, east=-100.0, altitude=LEVEL + 0.3))
    first = next(text for text in rig.texts if "traffic" in text)
    assert re.fullmatch(rf"NPVO traffic N {place[:5]} [-+]\d(m|ft) [34]\ds: \w+ (east|.E)", first)
    assert rig.autopilot.vehicle.body.velocity[1] > 3.0
    assert (
        "NPVO traffic N1: conflict" in rig.texts or "NPVO traffic N1: no safe velocity" in rig.texts
    )


@pytest.mark.parametrize(("then", "texts"), [(Sense.DOWN, 2), (Sense.UP, 1)])
def test_a_climb_that_becomes_a_descent_is_told_at_once(monkeypatch, then, texts):
    rig = listening("gdl90")

    def sense(*_):
        return then if "s: climbing" in "".join(rig.texts) else Sense.UP

    monkeypatch.setattr(wording, "sense_of", sense)
    monkeypatch.setattr(threats, "sense_of", sense)
    play(rig, inbound(3200.0, 10))
    assert sum("s: climbing" in text or "s: descending" in text for text in rig.texts) == texts


def test_a_long_conflict_is_described_again_but_not_in_a_stream():
    rig = listening("gdl90", settings={"flight": {"mode": "advise"}})
    play(rig, inbound(3000.0, 50))
    assert 3 <= sum(text.endswith("s: not avoiding") for text in rig.texts) <= 7


def test_an_advisory_comes_well_before_the_takeover():
    rig, times = listening("gdl90"), {}
    for data in inbound(8500.0, 120):
        if play(rig, [data]):
            break
        if any(text.endswith(": advisory") for text in rig.texts):
            times.setdefault("advisory", rig.now)
    assert rig.control != "standby"
    assert rig.now - times["advisory"] > 30.0


@pytest.mark.parametrize(
    ("seconds", "settings"),
    [
        (inbound(6000.0, 14, east=3000.0), {}),
        (inbound(6000.0, 14, altitude=LEVEL + 300.0), {}),
        (inbound(-2000.0, 14), {}),
        (inbound(6000.0, 14), {"status": {"advisory": 0}}),
    ],
    ids=["abeam", "above", "leaving", "turned off"],
)
def test_harmless_traffic_gets_no_advisory(seconds, settings):
    rig = listening("gdl90", settings=settings)
    play(rig, seconds)
    assert [text for text in rig.texts if "traffic" in text] == []


@pytest.mark.parametrize(("height", "first"), [(365.0, None), (60.0, 2)])
def test_a_new_track_is_advised_of_at_once_only_if_the_danger_is_plain(height, first):
    """The airplane reports no climb, and the error of its first altitudes looks like a descent."""
    config, advised = Config(), []
    app, advisor, hover = App(config), Advisor(config), (0.0, 0.0, -60.0)
    for time, error in enumerate([0.0, 3.0, 2.0, 8.0, 0.0, 2.0, 1.0, 0.0, -2.0, 0.0, 1.0, 0.0]):
        place, velocity = (4000.0 - 55.0 * time, 0.0, error - height), (-55.0, 0.0, 0.0)
        app.hear(time, [Detection(Report("N1", time, place, velocity, climb_known=False))], ())
        own, trajectory = Ownship(time, hover, STILL), Trajectory(hover, STILL)
        advised += [time] * len(advisor.tick(app.assess(own, trajectory, Airspace(config))))
    assert min(advised, default=None) == first


def with_a_ground_station(rig, seconds, system=255):
    for _ in range(seconds):
        rig.extra.append(wire.complete(Message("HEARTBEAT", {"type": 6}, system, 190)))
        rig.run(1.0)
    return rig.texts.count(READY)


def test_a_ground_station_that_connects_late_is_told_once():
    rig = Rig().run(10.0)
    assert with_a_ground_station(rig, 70) == 2
    assert with_a_ground_station(rig, 5, system=254) == 3


def test_without_a_ground_stations_heartbeat_it_is_repeated_every_30_s():
    assert Rig().run(65.0).texts.count(READY) == 3


def test_it_is_said_again_on_arming_with_the_warnings_that_stand():
    rig = listening("flarm")
    rig.autopilot.vehicle.armed = False
    play(rig, [nmea("PFLAU,0,0,0,1,0,,0,,")] * 8)
    rig.sent.clear()
    rig.autopilot.vehicle.armed = True
    play(rig, [nmea("PFLAU,0,0,0,1,0,,0,,")] * 3)
    assert {"NPVO not protected: no receiver works", "NPVO receiver flarm has no fix"} <= {
        *rig.texts
    }


def test_a_station_that_connects_while_it_is_not_protected_learns_that():
    rig = Rig().run(3.0)
    rig.passes = lambda message: message.name != "ESTIMATOR_STATUS"
    rig.run(10.0).sent.clear()
    assert with_a_ground_station(rig, 70) == 0
    assert rig.texts == ["NPVO own position unconfirmed: not avoiding"] * 2


def test_with_no_receiver_that_it_can_watch_it_does_not_claim_to_protect():
    rig = Rig()
    rig.module = False
    assert rig.run(8.0).texts == ["NPVO not protected: no receiver heard yet"]


def test_a_module_on_the_autopilot_that_dies_is_noticed_by_default():
    rig = Rig().run(5.0)
    rig.module = False
    told = {"NPVO receiver autopilot silent", "NPVO not protected: no receiver works"}
    assert set(rig.run(13.0).texts[1:]) == told


def test_no_safe_velocity_is_said_also_when_none_is_better_than_the_desired_one(monkeypatch):
    def hopeless(_, ownship, trajectory, airspace, obstacles):
        names = tuple(each.id for each in obstacles)
        return Decision(trajectory.velocity, "infeasible" if names else "clear", names, 1.0)

    monkeypatch.setattr(DefaultPlanner, "decide", hopeless)
    play(rig := listening("gdl90"), inbound(2500.0, 4))
    assert any(text.endswith("no safe velocity") for text in rig.texts)


def test_it_is_not_ready_while_touching_down_or_exiting():
    rig = Rig(height=8.0).run(3.0)
    assert rig.autopilot.vehicle.choose(Mode.LAND)
    assert "NPVO not protected: touching down" in rig.run(14.0).texts
    rig = Rig().run(3.0)
    rig.pipeline.tick(Inputs(rig.now, stops=1))
    assert with_a_ground_station(rig, 6) == 1


def test_a_receiver_that_was_never_heard_does_not_pass_for_one_in_a_quiet_sky():
    assert listening("sbs", silent_after=70).run(5.0).texts[-1].endswith("no receiver heard yet")


def test_a_conflict_does_not_silence_another_aircrafts_advisory():
    rig, near = listening("gdl90", settings={"flight": {"mode": "advise"}}), inbound(2500.0, 12)
    other = [garmin(7000.0 - 50.0 * t, 50.0, LEVEL, 500.0, address=5) for t in range(6)]
    play(rig, [*near[:6], *map(bytes.__add__, near[6:], other)])
    assert any(re.fullmatch(r"NPVO traffic N [67]\.\dkm .*: advisory", t) for t in rig.texts)


def test_advise_mode_does_not_pass_for_protection():
    rig = Rig(Config(flight={"mode": "advise"})).run(5.0)
    assert rig.texts == ["NPVO ready, advise mode: not protected"]


def test_each_change_of_protection_is_told():
    rig = Rig().run(5.0)
    rig.fly_by_hand().run(5.0).autopilot.vehicle.choose(Mode.HOLD)
    assert rig.run(5.0).texts == [READY, "NPVO not protected: position mode", READY]


def crowd(rig, seconds):
    """Nine aircraft, 11 km away and more. Returns the ADSB_VEHICLE that reach the ground."""
    arrived, send = [], rig.autopilot.send

    def watched(link, message):
        send(link, message)
        arrived.extend(
            m for m in rig.autopilot.receive(GROUND, rig.now) if m.name == "ADSB_VEHICLE"
        )

    rig.autopilot.send = watched
    for second in range(seconds):
        reports = (
            garmin(-11e3 - 1e3 * n - 50.0 * second, 50.0, LEVEL, address=n) for n in range(9)
        )
        play(rig, [b"".join(reports) + gdl90.heartbeat()])
    return arrived


def test_the_nearest_reach_the_map_within_their_share_and_in_a_form_that_px4_ignores():
    arrived = crowd(listening("gdl90"), 12)
    assert {message["ICAO_address"] for message in arrived} == {0, 1, 2, 3}
    assert sum(len(wire.Writer().encode(message)) for message in arrived) <= 12 * 100
    first = arrived[0]
    place = HOME.to_local(first["lat"] / 1e7, first["lon"] / 1e7, first["altitude"] / 1e3)
    assert place == pytest.approx((-11e3, 0.0, -60.0), abs=5.0)
    assert (first["callsign"], first["heading"]) == ("N1", 18000)
    assert not any(message["flags"] & VALID_VELOCITY for message in arrived)
    assert not crowd(listening("gdl90", settings={"status": {"map_rate": 0}}), 2)


def test_an_aircraft_that_is_no_longer_sent_is_marked_as_stale_on_the_map():
    rig = listening("gdl90")
    crowd(rig, 6)
    sent = [message for message in rig.run(30.0).sent if message.name == "ADSB_VEHICLE"]
    last = {message["ICAO_address"]: message for message in sent}
    assert {message["callsign"] for message in last.values()} == {"STALE"}
    assert sum(message["callsign"] == "STALE" for message in sent) == len(last) >= 4
    assert max(message["tslc"] for message in sent) <= 15  # or QGroundControl would ignore it


def test_what_is_sent_for_the_map_is_not_heard_back():
    rig, heard = listening("gdl90", settings={"traffic": {"autopilot_silent_after": 2.0}}), []
    rig.passes = lambda message: heard.append(message.name) or True
    crowd(rig, 3)
    assert "ADSB_VEHICLE" in heard
    assert rig.status.picture.receivers["autopilot"].state == "silent"
    assert not rig.run(62.0).obstacles


def test_traffic_from_the_autopilot_is_not_sent_back_to_it():
    rig = Rig().run(3.0)
    rig.hear("ADSB_VEHICLE", lat=475000000, lon=85455940, flags=1)
    assert rig.run(2.0).obstacles
    assert "ADSB_VEHICLE" not in {message.name for message in rig.sent}
