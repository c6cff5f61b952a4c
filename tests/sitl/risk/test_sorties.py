"""What the vehicle does in a study: a whole mission, a lost link, and its own response."""

import math
from dataclasses import replace

import numpy as np
import pytest

from companion import Config, Report
from companion.px4.modes import Mode
from sitl.campaign.flying import STEP, fly_among, left_alone
from sitl.campaign.methods import METHODS
from sitl.campaign.response import Response
from sitl.risk.encounters import LEAD
from sitl.risk.ownship import Cruise, WholeMission, time_of_link_loss
from sitl.risk.sortie import Operation, Sortie, duration_of
from sitl.scenarios.items import Item, Plan

FLAT = Config(airspace={"terrain": "flat"})
OUT = Plan((Item("NAV_TAKEOFF", (), (0, 0, -60)), Item("NAV_WAYPOINT", (), (300, 0, -60))))


def test_a_mission_is_met_at_any_moment_from_its_take_off_to_its_landing():
    rng = np.random.default_rng(0)
    sorties = [WholeMission(OUT, "out").draw(FLAT, math.inf, rng)[0] for _ in range(40)]
    paths = np.array([left_alone(each, FLAT, LEAD + 1.0)[-2:] for each in sorties])
    climbs = (paths[:, 0, 2] - paths[:, 1, 2]) / STEP
    assert min((climbs > 0.5).mean(), (climbs < -0.5).mean(), (abs(climbs) < 0.5).mean()) > 0.05
    assert paths[:, 1, 0].max() > 200.0


def test_a_stated_speed_takes_the_place_of_the_missions_and_keeps_its_jumps():
    slow = Item("DO_CHANGE_SPEED", (1, 2, -1))
    back = Item("NAV_WAYPOINT", (), (0, 0, -60))
    laps = Plan((OUT.items[0], slow, OUT.items[1], back, Item("DO_JUMP", (2, 1))))
    planned, fast = (
        duration_of(Operation(FLAT, WholeMission.at(speed, laps, "").plan, 0.0, math.inf))
        for speed in (None, 10.0)
    )
    assert planned - fast == pytest.approx(1200.0 / 2.0 - 1200.0 / 10.0, abs=30.0)


def test_links_are_lost_at_the_stated_rate_and_cut_a_flight_short():
    rng = np.random.default_rng(0)
    assert np.mean([time_of_link_loss(4.0, rng) for _ in range(2000)]) == pytest.approx(
        900, rel=0.1
    )
    assert time_of_link_loss(0.0, rng) == math.inf
    assert WholeMission(OUT, "out").draw(FLAT, 35.0, rng)[1] < 0.8


def helicopter(place, at):
    """It flies west through that place at that time."""
    for time in range(150):
        position = place[0], place[1] - 40.0 * (time - at), place[2]
        yield time + 0.4, Report("N1", time, position, (0.0, -40.0, 0.0))


def nearest(sortie, place, at):
    fly_among([sortie], helicopter(place, at), METHODS["default"], FLAT, at + 20.0, 0)
    offsets = np.array(sortie.positions) - place + np.outer(sortie.times - at, (0.0, 40.0, 0.0))
    return np.maximum(np.hypot(*offsets.T[:2]) / 609.6, np.abs(offsets[:, 2]) / 76.2).min()


def test_the_app_guards_a_take_off():
    sortie = Sortie.of(Operation(FLAT, OUT, 40.0, math.inf), 0.0)
    assert nearest(sortie, (0.0, 0.0, -95.0), 80.0) > 1.0
    assert not any(sortie.manoeuvring[: round(40.0 / STEP)])


def test_the_app_guards_the_return_after_a_lost_link():
    far = replace(OUT, items=(OUT.items[0], Item("NAV_WAYPOINT", (), (3000, 0, -60))))
    sortie = Sortie.of(Operation(FLAT, far, 0.0, 200.0), 210.0)
    alone = sortie.launched(FLAT)
    for step in range(1000):
        alone.advance(step * STEP)
    assert alone.vehicle.mode is Mode.RETURN
    assert nearest(sortie, alone.vehicle.body.position, 100.0) > 1.0


def test_a_fast_vehicle_is_flown_at_its_own_speed():
    fast = Config(vehicle={"max_speed": 20.0})
    sortie, _ = Cruise.within(fast, 60.0, 18.0).draw(fast, math.inf, np.random.default_rng(0))
    assert left_alone(sortie, fast, 30.0)[-1, 0] == pytest.approx(18.0 * 30.0, rel=0.05)


def test_a_slow_vehicle_answers_as_late_as_its_settings_say():
    response = Response(Config(vehicle={"delay": 1.2, "lag": 2.6}).vehicle)
    followed = [response.followed(0.1 * n, (10.0, 0.0, 1.0), (0.0, 0.0, 0.0)) for n in range(31)]
    assert followed[10] == pytest.approx((0.0, 0.0, 1.0), abs=0.01)
    assert followed[30][0] == pytest.approx(6.3, abs=0.2)
