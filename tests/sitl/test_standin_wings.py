"""The stand-in's VTOL and plane, in what the conformance tests leave out."""

import copy
import math

import pytest

from companion.px4.modes import Mode
from companion.px4.versions import Version
from sitl.scenarios.items import Item
from sitl.standin.vehicle import Vehicle

CRUISING = (20.0, 0.0, 0.0)
STEP = 0.05  # s


def flying(airframe, *items, version=(1, 17), **parameters):
    """On the wing, 60 m over home and heading north."""
    vehicle = Vehicle(Version(*version), airframe)
    vehicle.parameters |= parameters
    vehicle.place((0.0, 0.0, -60.0), CRUISING)
    if items:
        vehicle.navigator.mission.load(items)
        vehicle.choose(Mode.MISSION)
    return vehicle


def waypoint(north, east):
    return Item("NAV_WAYPOINT", position=(north, east, -60))


def fly(vehicle, seconds):
    """Returns the positions on the way."""
    path = []
    for _ in range(round(seconds / STEP)):
        vehicle.step(STEP)
        path.append(vehicle.body.position)
    return path


@pytest.mark.parametrize(
    ("airframe", "velocity", "form"),
    [("vtol", CRUISING, "wing"), ("vtol", (0, 0, 0), "hover"), ("plane", (0, 0, 0), "wing")],
)
def test_a_vehicle_that_is_placed_in_the_air_holds_there_in_its_form(airframe, velocity, form):
    vehicle = Vehicle(airframe=airframe)
    vehicle.place((100.0, 0.0, -60.0), velocity)
    north, east, down = fly(vehicle, 40)[-1]
    assert (vehicle.form, vehicle.mode) == (form, Mode.HOLD)
    radius = 80 if form == "wing" else 0
    assert (math.hypot(north - 100, east), down) == pytest.approx((radius, -60), abs=1)


def test_a_plane_has_none_of_the_multicopters_position_control():
    assert not [name for name in Vehicle(airframe="plane").parameters if name.startswith("MPC_")]


def test_a_copy_flies_on_as_the_vehicle_does_and_apart_from_it():
    vehicle = flying("vtol", waypoint(300, 0), Item("NAV_VTOL_LAND", position=(300, 400, 0)))
    fly(vehicle, 10)
    twin = copy.deepcopy(vehicle)
    assert fly(twin, 120) == fly(vehicle, 120)
    assert (twin.armed, twin.body.position) == (False, pytest.approx((300, 400, 0), abs=1))


@pytest.mark.parametrize(("version", "overshoot"), [((1, 17), 35), ((1, 18), 4)])
def test_only_v1_17_flies_up_to_a_waypoint_before_it_turns(version, overshoot):
    vehicle = flying("plane", waypoint(400, 0), waypoint(400, 900), version=version)
    assert max(north for north, _, _ in fly(vehicle, 40)) - 400 == pytest.approx(overshoot, abs=4)


def test_a_gentler_bank_widens_the_turn():
    vehicle = flying("plane", waypoint(-2000, 1), FW_R_LIM=25.0)
    width = max(east for _, east, _ in fly(vehicle, 30))
    assert width == pytest.approx(2 * 20**2 / (9.81 * math.tan(math.radians(25))), abs=6)


@pytest.mark.parametrize(
    ("action", "mode"), [(-1, Mode.MISSION), (0, Mode.RETURN), (1, Mode.LAND), (2, Mode.HOLD)]
)
def test_a_quad_chute_ends_in_the_mode_that_its_parameter_names(action, mode):
    vehicle = flying("vtol", waypoint(3000, 0), COM_QC_ACT=action)
    fly(vehicle, 5)
    vehicle.craft.quad_chute()
    fly(vehicle, 8)
    assert (vehicle.form, vehicle.mode) == ("hover", mode)


@pytest.mark.parametrize(("airframe", "within"), [("vtol", 1), ("plane", 100)])
@pytest.mark.parametrize(("kind", "place"), [(1, (900, 500)), (2, (0, 0))], ids=["rally", "back"])
def test_a_return_lands_at_a_rally_point_or_back_along_the_mission(airframe, within, kind, place):
    legs = waypoint(400, 0), waypoint(400, 400), waypoint(3000, 400)
    vehicle = flying(airframe, *legs, RTL_TYPE=kind, RTL_LAND_DELAY=0.0, SIH_WIND_E=6.0)
    vehicle.navigator.rally = [(900.0, 500.0, 0.0)]
    fly(vehicle, 60)
    vehicle.choose(Mode.RETURN)
    fly(vehicle, 300)
    assert not vehicle.armed
    assert math.dist(vehicle.body.position[:2], place) < within


def test_land_mode_makes_a_vtol_hover_and_land_where_it_stops():
    vehicle = flying("vtol")
    vehicle.choose(Mode.LAND)
    fly(vehicle, 90)
    assert (vehicle.armed, vehicle.body.position) == (False, pytest.approx((105, 0, 0), abs=10))
