"""No wanted velocity takes the vehicle model out of the envelope."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import Config, Ownship
from companion.model import Leg
from companion.planning.airspace import Airspace
from companion.planning.terrain import Terrain
from sitl.campaign.flying import MissionFlight, fly
from sitl.campaign.methods import METHODS
from sitl.simulation.multirotor import LOW_DRAG, SIH_DRAG, Multirotor
from tests.helpers import shaped, straight

CONFIG = Config(airspace={"max_detour": 300.0})
AXIS = np.arange(-600.0, 800.0, 10.0)


def hill(north, east):
    """150 m high, and as steep as 45° on the side that faces the route."""
    return 150.0 * np.exp(-((north - 100.0) ** 2 + (east - 260.0) ** 2) / (2 * 90.0**2))


HILL = Terrain(-600.0, -600.0, 10.0, hill(*np.meshgrid(AXIS, AXIS, indexing="ij")).astype("f"))


def pushed(seed, drag, height, terrain=None):
    """North, east, height, and the distance from a leg of 200 m."""
    rng, vehicle = np.random.default_rng(seed), Multirotor((0.0, 0.0, -height), drag=drag)
    course = Leg((0.0, 0.0, -height), (200.0, 0.0, -height))
    airspace = Airspace(CONFIG, None, terrain).about(course)
    setpoint, positions = (0.0, 0.0, 0.0), []
    for step in range(1500):
        if step % 300 == 0:
            wanted = tuple((rng.normal(0.0, 20.0, 3) + np.array([0, 8, 0])).tolist())
        allowed = airspace.limit(Ownship(0.0, vehicle.position, vehicle.velocity), wanted)
        setpoint = shaped(setpoint, allowed, 0.1)
        vehicle.step(setpoint, 0.1)
        positions.append(vehicle.position)
    north, east, down = np.array(positions).T
    return north, east, -down, np.hypot(north - np.clip(north, 0.0, 200.0), east)


seeds, drags = st.integers(0, 2**32), st.sampled_from([LOW_DRAG, SIH_DRAG])


@given(seeds, drags, st.sampled_from([-40.0, 4.0, 12.0, 45.0, 100.0, 160.0]))
@settings(max_examples=40)
def test_without_terrain(seed, drag, route):
    _, _, heights, distances = pushed(seed, drag, route)
    assert distances.max() < 300.0
    assert distances[heights < 30.0].max(initial=0.0) < 50.0
    assert heights.min() > min(max(route - 30.0, 10.0), route - 0.6)
    assert heights.max() < max(120.0, route + 0.6)
    assert distances.max() > 20.0  # it did not get there by standing still


@given(seeds, drags, st.sampled_from([15.0, 45.0, 100.0]))
@settings(max_examples=40)
def test_over_a_hill_the_floor_and_the_ceiling_count_from_the_ground(seed, drag, route):
    north, east, heights, distances = pushed(seed, drag, route, HILL)
    clearances = heights - hill(north, east)
    assert distances.max() < 300.0
    assert clearances.min() > 10.0
    assert clearances.max() < 120.0
    assert distances[clearances < 30.0].max(initial=0.0) < 50.0


def test_a_void_falls_back_to_the_height_of_the_route():
    course, voids = Leg((0, 0, -100), (200, 0, -100)), HILL.heights.copy()
    voids[:, :55] = np.nan
    airspace = Airspace(CONFIG, None, HILL._replace(heights=voids)).about(course)
    floors = [airspace.band((100.0, east, 0.0)).floor for east in (0.0, -200.0, 5000.0)]
    assert floors == pytest.approx([hill(100.0, 0.0) + 11.5, 71.5, 71.5], abs=0.1)


@pytest.mark.parametrize("height", [-40.0, 5.0, 160.0])
def test_a_route_outside_the_band_is_protected(height):
    flight = MissionFlight((0.0, 0.0, -height), (400.0, 0.0, -height), 5.0)
    drone = straight("a", (125.0, 0.0, -height), 25.0, (-8, 0, 0))
    fly([flight], [drone], METHODS["default"], Config(), 35.0, 0)
    north, east, down = (drone.positions(flight.times) - flight.positions).T
    assert np.maximum(np.hypot(north, east) / 15.24, np.abs(down) / 4.57).min() > 1.0


def test_the_planner_climbs_out_of_the_corridor_before_it_runs_from_an_airplane():
    flight = MissionFlight((0.0, 0.0, -12.0), (2000.0, 0.0, -12.0), 5.0)
    airplane = straight("a", (500.0, 0.0, -30.0), 100.0, (-50, 0, 0), kind="crewed")
    fly([flight], [airplane], METHODS["default"], Config(), 110.0, 0)
    _, east, down = np.array(flight.positions).T
    assert 600.0 < np.abs(east).max() < 800.0
    assert np.abs(east[down > -30.0]).max() < 50.0
