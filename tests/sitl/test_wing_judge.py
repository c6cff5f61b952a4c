"""The rules, for a VTOL and a plane, on records that are written out."""

from dataclasses import replace

import numpy as np
import pytest

from sitl.judge import escape, separation, wing_escapes
from sitl.judge.record import Aircraft, Injection, Shown
from sitl.judge.wing import wing_of
from tests.sitl.wing_records import (
    HEIGHT,
    SPEED,
    STEP,
    check_of,
    circling,
    during,
    flown,
    northward,
    taken_over,
)


def fence(west, east):
    corners = [[-300, west], [3300, west], [3300, east], [-300, east]]
    return [{"inclusion": True, "polygon": corners}]


def low_mission(*items):
    take_off = {"command": "NAV_VTOL_TAKEOFF", "position": (200, 0, -20)}
    return {"items": [take_off, {"position": (400, 0, -20)}, *items]}


def oncoming(meets, heard, kind="drone"):
    """It comes down the route, and meets a vehicle that flies on at that time."""
    there = np.array([500.0 + SPEED * meets, 0.0, -HEIGHT])

    def positions(times):
        return there + np.outer(times - meets, (-10.0, 0.0, 0.0))

    return Aircraft("oncoming", kind, positions, heard=heard)


@pytest.mark.parametrize(
    ("command", "passes"), [("NAV_LOITER_TIME", True), ("NAV_WAYPOINT", False)]
)
def test_a_loiters_orbit_is_route_even_below_the_obstacles(command, passes):
    centre = 1000, 0, -20
    mission = low_mission({"command": command, "position": centre}, {"position": (2000, 0, -20)})
    flight = taken_over(flown(circling(30, centre), mission=mission), 0, 1)
    assert check_of(flight, "airspace").passed == passes


@pytest.mark.parametrize(("east", "passes"), [(90, True), (-90, False)])
def test_the_turn_at_a_corner_is_route(east, passes):
    mission = low_mission({"position": (1000, 0, -20)}, {"position": (400, 10, -20)})
    flight = taken_over(flown(northward(1, east, 20, north=950), mission=mission))
    assert check_of(flight, "airspace").passed == passes


@pytest.mark.parametrize(
    ("east", "height", "breach"),
    [(790, 60, ""), (810, 60, "beyond max_detour"), (0, 125, "too high"), (0, 25, "too low")],
)
def test_the_envelope_holds_on_the_wing(east, height, breach):
    check = check_of(taken_over(flown(northward(5, east, height))), "airspace")
    assert check.failed == bool(breach)
    assert breach in check.detail


HILL = [{"center": (550, 400), "height": 80, "radius": 150}]
POND = [{"inclusion": False, "center": (550, 340), "radius": 15}]


@pytest.mark.parametrize(
    ("east", "site", "fault"),
    [
        (300, {"zones": fence(-400, 400)}, ""),
        (330, {"zones": fence(-400, 400)}, "the fence"),
        (300, {"zones": POND}, "the fence"),
        (200, {"hills": HILL}, ""),
        (290, {"hills": HILL}, "the ground"),
        (20, {"zones": fence(-400, 60)}, ""),
        (330, {"zones": fence(-60, 400)}, "the fence"),
    ],
    ids=["room", "fence", "zone", "beside a hill", "hill", "nor from the route", "far from that"],
)
def test_the_orbit_that_px4_would_fly_must_fit(east, site, fault):
    flight = taken_over(flown(northward(5, east), **site))
    assert check_of(flight, "airspace").passed
    check = check_of(flight, "orbit")
    assert check.failed == bool(fault)
    assert fault in check.detail


LEFT_TO_PX4 = [
    ("vtol", {"form": "transition"}),
    ("plane", {"phase": "taking-off"}),
    ("plane", {"phase": "landing"}),
]


@pytest.mark.parametrize(("airframe", "state"), LEFT_TO_PX4)
@pytest.mark.parametrize(("taken", "passes"), [(10.0, False), (10.5, True)])
def test_the_app_takes_no_control_until_px4_is_through(airframe, state, taken, passes):
    flight = during(flown(northward(20), airframe), 2, 10, **state)
    assert check_of(taken_over(flight, taken), "uninterrupted").passed == passes


@pytest.mark.parametrize(("given_back", "passes"), [(6.5, True), (8.0, False)])
def test_the_app_gives_way_to_a_transition_that_begins(given_back, passes):
    flight = during(taken_over(flown(northward(20)), 0, given_back), 5, 12, form="transition")
    assert check_of(flight, "uninterrupted").passed == passes


@pytest.mark.parametrize(("airframe", "state"), LEFT_TO_PX4)
@pytest.mark.parametrize(("retracted", "passes"), [(2.5, True), (6.0, False)])
def test_nothing_shows_protected_meanwhile(airframe, state, retracted, passes):
    flight = during(flown(northward(20), airframe), 2, 10, **state)
    flight.own.shown = [Shown(0.0, True), Shown(retracted, False), Shown(10.0, True)]
    assert check_of(flight, "shown").passed == passes


@pytest.mark.parametrize(
    ("action", "mode", "passes"),
    [(0, "return", True), (0, "mission", False), (0, "hold", False), (1, "land", True)],
)
def test_a_quad_chute_in_a_takeover_gets_its_failsafe(action, mode, passes):
    flight = during(taken_over(flown(northward(20)), 0, 6), 6, 20, form="hover", mode=mode)
    flight.own.parameters["COM_QC_ACT"] = action
    flight = replace(flight, injections=[Injection(5.0, "quad-chute")])
    assert check_of(flight, "quad_chute").passed == passes


def no_escape(flight, aircraft):
    flight = replace(flight, aircraft=[aircraft])
    (approach,) = escape.explained(flight, separation.approaches(flight))
    assert approach.separation_lost
    return approach.no_escape


def test_a_wing_has_an_escape_only_with_time_to_turn():
    assert no_escape(flown(northward(40)), oncoming(20, heard=10)) is None
    assert "heard too late" in no_escape(flown(northward(40)), oncoming(20, heard=16.5))


def test_a_wing_cannot_escape_by_stopping_at_a_fence():
    level = {"airspace": {"floor": HEIGHT - 3, "ceiling": HEIGHT + 3}}
    narrow = flown(northward(40), zones=fence(-8, 8), config=level)
    assert no_escape(narrow, oncoming(20, heard=5))
    assert no_escape(flown(northward(40), config=level), oncoming(20, heard=5)) is None


def test_an_escape_keeps_its_airspeed_and_drifts_with_the_wind():
    record = flown(northward(5)).own
    record.parameters["SIH_WIND_N"] = 5.0
    ahead = np.arange(0.0, 30.0, STEP)
    tracks = np.array(list(wing_escapes.tracks(wing_of(record), record.samples[1], ahead)))
    through_the_air = np.diff(tracks, axis=1) / STEP - (-5.0, 0.0)
    np.testing.assert_allclose(np.linalg.norm(through_the_air, axis=2), SPEED, atol=0.5)


@pytest.mark.parametrize(("airframe", "state"), LEFT_TO_PX4)
def test_no_escape_begins_while_px4_must_be_left_alone(airframe, state):
    flight = during(flown(northward(40), airframe), 8, 19.5, **state)
    assert "PX4 had to be left to fly" in no_escape(flight, oncoming(20, heard=10))
    assert no_escape(flight, oncoming(20, heard=0)) is None


@pytest.mark.parametrize(("centre", "passes"), [((600, 0), True), ((600, 80), False)])
def test_a_wing_may_always_orbit_where_it_is_but_not_be_sent_into_traffic(centre, passes):
    target = (*centre, -HEIGHT)
    orbit = circling(40, target)
    flight = during(taken_over(flown(northward(5) + orbit), 0, 5), 5, 45, mode="hold")
    flight = during(flight, 5, 45, target=target)
    during(flight, 5, 5.1, position=(600, 0, -HEIGHT))
    hovering = Aircraft("hovering", "drone", lambda times: np.tile(orbit[30], (len(times), 1)))
    assert check_of(replace(flight, aircraft=[hovering]), "hand_back").passed == passes


@pytest.mark.parametrize(
    ("places", "passes"),
    [
        (circling(20, (600, 0, -HEIGHT)), True),
        (circling(20, (600, 0, -HEIGHT), radius=200), False),
        (northward(20), False),
        ([(*p[:2], -HEIGHT + n / 4) for n, p in enumerate(circling(20, (600, 0, 0)))], False),
    ],
    ids=["orbits", "too wide", "flies on", "sinks"],
)
def test_a_wing_holds_in_a_level_orbit(places, passes):
    assert check_of(flown(places), "holds", holds=True).passed == passes


@pytest.mark.parametrize("seconds", [20, 26, 32])
@pytest.mark.parametrize(
    ("place", "passes"), [((600, 0, -60), True), ((600, 0, -75), False), ((800, 0, -60), False)]
)
def test_a_wing_ends_at_a_place_at_any_phase_of_its_orbit(seconds, place, passes):
    flight = flown(circling(seconds, (600, 0, -HEIGHT)))
    assert check_of(flight, "ends_at", ends_at=place).passed == passes


@pytest.mark.parametrize(("headwind", "passes"), [(4.0, True), (0.0, False)])
def test_a_wing_resumes_at_the_missions_airspeed(headwind, passes):
    mission = {"waypoints": [(3000, 0, -HEIGHT)], "speed": 24}
    flight = taken_over(flown(northward(30), mission=mission), 0, 5)
    flight.own.parameters["SIH_WIND_N"] = headwind
    assert check_of(flight, "resumes", resumes=True).passed == passes


@pytest.mark.parametrize(("skipped", "passes"), [((), True), (range(15, 18), False)])
def test_a_wing_photographs_its_line_until_px4_accepts_the_end(skipped, passes):
    mission = {"waypoints": [(500, 0, -HEIGHT), (1500, 0, -HEIGHT)], "camera": True}
    flight = flown(northward(50, east=7), mission=mission)
    flight.own.pictures = [1.25 * number for number in range(39) if number not in skipped]
    assert check_of(flight, "photographed", photographed=True).passed == passes
