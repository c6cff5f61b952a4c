"""Ordinary situations in which an aircraft that has been heard could be lost.

The scenarios fly a shared address, a follower and a silent drone.
"""

import math

import pytest

from companion import Avoider, InputError, Ownship, Report
from companion.px4.message import Message
from sitl.testing import Item
from tests.companion.control.flights import said, to_the_end
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import adsb, flarm, head_on, listening, play
from tests.home import HOME

TAKE_OFF = Item("NAV_TAKEOFF", position=(0, 0, -40))
OWN = (0.0, 0.0, -60.0)


def straight(*velocity):
    return {"motion": {"type": "straight", "velocity": velocity}, "reports_velocity": True}


async def hovering(bench, via):
    await bench.start(receivers=[via])
    await bench.take_off(height=40)
    await bench.sleep(3)


@pytest.mark.parametrize("apart", [25, 150])
async def test_two_remote_id_drones_with_no_id_are_two_tracks(bench, apart):
    await hovering(bench, "remote-id")
    for name, east in (("beside", apart), ("coming", 0)):
        place = {"position": (0, east, -40), "time": 20}
        bench.add_intruder(name=name, via="remote-id", address="", **place, **straight(-8, 0, 0))
    await bench.sleep(35)
    (await bench.finish(takeovers=(1, 2), mission=False)).assert_passed()


async def test_a_slow_balloon_from_an_ogn_feed_is_not_our_shadow(bench):
    await hovering(bench, "sbs")
    place = {"position": (0, 0, -40), "time": 80}
    bench.add_intruder(name="balloon", via="sbs", address="~DD1234", **place, **straight(2.8, 0, 0))
    await bench.sleep(100)
    (await bench.finish(takeovers=(1, 2), mission=False)).assert_passed()
    assert bench.takeovers[0].start < bench.time - 90


async def test_an_airplane_that_loses_its_position_is_kept_clear_of_and_called_lost(bench):
    await hovering(bench, "aircraft-json")
    place = {"position": (0, 0, -60), "time": 125, "heard_until": 15}
    bench.add_intruder(name="N1", kind="crewed", via="aircraft-json", **place, **straight(0, 45, 0))
    await bench.sleep(160)
    expected = {"alerts": ["traffic N1 lost"], "no_alerts": ["clear of conflict"]}
    (await bench.finish(mission=False, **expected)).assert_passed()
    assert said(bench, "lost")[0].time < bench.time - 100


@pytest.mark.parametrize("via", ["flarm", "gdl90"])
async def test_a_wind_turbine_is_not_passed_under_its_beacon(bench, via):
    await bench.start([TAKE_OFF, (200, 0, -40)], receivers=[via])
    still = {"motion": {"type": "hovering"}, "reports_velocity": True}
    bench.add_intruder(name="turbine", via=via, fixed=True, position=(100, 0, -46), **still)
    await bench.take_off()
    await to_the_end(bench)
    (await bench.finish(takeovers=(1, 2))).assert_passed()


def alert_zone(north, east, radius, bottom=400, top=3000, until=0):
    latitude, longitude, _ = HOME.to_geodetic((north, east, 0.0))
    place = f"{latitude * 1e7:.0f},{longitude * 1e7:.0f}"
    return nmea(f"PFLAO,0,0,{place},{radius},{bottom},{top},{until},DF4738,2,41")


@pytest.mark.parametrize(
    ("zone", "warned"),
    [
        (alert_zone(700, 100, 200), True),
        (alert_zone(700, 300, 200), False),
        (alert_zone(700, 100, 200, bottom=1500), False),
        (alert_zone(700, 100, 200, until=1000), False),
    ],
    ids=["across the route", "beside it", "far above", "over"],
)
def test_an_alert_zone_across_the_route_is_told_beforehand(zone, warned):
    rig = listening("flarm")
    rig.autopilot.vehicle.navigator.go_to((1500.0, 0.0, -60.0), None, None)
    rig.extra.append(Message("SYSTEM_TIME", {"time_unix_usec": 1_800_000_000e6}, 1, 1))
    play(rig.run(0.1), [zone] * 3)
    assert any(text.startswith("NPVO route enters FLARM alert zone N 5") for text in rig.texts) == (
        warned
    )


@pytest.mark.parametrize("side", [-1, 1])
def test_no_manoeuvre_leads_into_an_alert_zone(side):
    rig, center = listening("flarm"), (0.0, side * 540.0)
    for second in range(60):
        traffic = flarm(3200 - 45 * second, 45, 0, kind="8", east=-side * 100)
        play(rig, [traffic + alert_zone(*center, 500)])
        assert math.dist(rig.autopilot.vehicle.body.position[:2], center) > 500.0
    assert math.hypot(*rig.autopilot.vehicle.body.position[:2]) > 200.0


@pytest.mark.parametrize(
    ("altitude", "speed"), [(HOME.altitude - 40.0, 0.0), (HOME.altitude - 25.0, 5.0), (None, 5.0)]
)
def test_a_slow_helicopter_below_home_or_with_no_altitude_is_flying(altitude, speed):
    rig = listening("mavlink", height=20.0, datum="sea-level")
    assert play(rig, head_on(lambda n, v: adsb(n, v, altitude), 500.0, speed, 5))
    assert rig.obstacles[0].kind == "crewed"


def test_a_hover_that_falls_silent_is_avoided_long_after_its_timeout_but_not_for_ever():
    avoider, ahead = Avoider(), (5.0, 0.0, 0.0)
    for time in range(10):
        avoider.observe(Report("a", time, (25.0, 0.0, -60.0), (0.0, 0.0, 0.0), "drone"))
    assert avoider.decide(Ownship(40.0, OWN, ahead), ahead).status != "clear"
    assert avoider.decide(Ownship(100.0, OWN, ahead), ahead).threats == ()


def test_a_program_sees_its_own_ids_when_two_aircraft_share_one():
    avoider, still = Avoider(), (0.0, 0.0, 0.0)
    for time in range(8):
        avoider.observe(Report("a", time, (9000.0, 0.0, -60.0), still, "drone"))
        avoider.observe(Report("a", time + 0.2, (110.0 - 8 * time, 0.0, -60.0), None, "drone"))
    assert avoider.decide(Ownship(7.5, OWN, still), still).threats == ("a",)
    assert avoider.forecast("a", [8.2]).centers[0, 0] == pytest.approx(46.0, abs=3.0)


def test_a_stated_covariance_widens_the_gate_and_the_futures():
    def followed(covariance):
        avoider = Avoider()
        for time in range(6):
            place = 3000.0 - 40.0 * time, 0.0, -60.0 - 150.0 * (time == 5)
            avoider.observe(Report("a", time, place, (-40, 0, 0), covariance=covariance))
        return avoider.futures("a", [5.0]).paths[:, 0]

    exact, vague = followed(None), followed([[400, 0, 0], [0, 400, 0], [0, 0, 2500]])
    assert exact[:, 2].mean() == pytest.approx(-60.0, abs=5.0)
    assert vague[:, 2].mean() < -75.0
    assert (vague.std(axis=0) > [15.0, 15.0, 40.0]).all()


@pytest.mark.parametrize(
    "covariance",
    [
        [1, 2, 3],
        "wide",
        [[1, 0, 0], [0, math.nan, 0], [0, 0, 1]],
        [[1, 5, 0], [5, 1, 0], [0, 0, 1]],
    ],
)
def test_a_bad_covariance_is_named(covariance):
    with pytest.raises(InputError, match="covariance"):
        Report("a", 0.0, OWN, covariance=covariance)
