"""A wing that is asked for any course and any climb stays within the airspace, in any wind."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import Config, Ownship
from companion.geodesy import LocalFrame
from companion.model import Fence, Leg, Zone
from companion.planning.airframes.wing import Wing
from companion.planning.airspace import Airspace
from companion.planning.terrain import Terrain
from companion.px4 import wire
from companion.px4.forms import wing_flight
from companion.px4.modes import Mode
from companion.px4.orders import Orders, Steering
from sitl.simulation.airspace import allowed
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import ONBOARD, StandIn

STEP = 0.2
FRAME = LocalFrame(HOME.latitude, HOME.longitude, HOME.altitude)
LENGTH = 1500.0
AXIS = np.arange(-1500.0, 3000.0, 15.0)
L_SHAPED = Zone(
    True, ((-450, -400), (1900, -400), (1900, 350), (700, 350), (700, 900), (-450, 900))
)
MAST = Zone(False, ((200.0, 480.0),), 40.0)


def hill(north, east):
    """200 m high, and far steeper than a wing can climb."""
    return 200.0 * np.exp(-((north - 400.0) ** 2 + (east - 650.0) ** 2) / (2 * 150.0**2))


HILL = Terrain(-1500.0, -1500.0, 15.0, hill(*np.meshgrid(AXIS, AXIS, indexing="ij")).astype("f"))


def pushed(seed, airspeed, height=70.0, zones=(), terrain=None, dies=False):
    """Returns north, east, height, and the distance from the leg. The wind is half the airspeed."""
    rng = np.random.default_rng(seed)
    wind = cmath.rect(airspeed / 2.0, rng.uniform(0.0, math.tau))
    autopilot = StandIn(1, HOME, airframe="plane")
    autopilot.stop_streams()
    vehicle = autopilot.vehicle
    vehicle.parameters |= {"SIH_WIND_N": -wind.real, "SIH_WIND_E": -wind.imag, "COM_OBL_RC_ACT": 5}
    vehicle.parameters |= {f"FW_AIRSPD_{key}": airspeed for key in ("MIN", "TRIM", "MAX")}
    ahead = wind.real + math.sqrt(airspeed**2 - wind.imag**2)
    vehicle.place((0.0, 0.0, -height), (ahead, 0.0, 0.0))
    wing = Wing(wing_flight(vehicle.parameters, (wind.real, wind.imag), 0.0))
    leg = Leg((0.0, 0.0, -height), (LENGTH, 0.0, -height))
    airspace = Airspace(Config(), Fence(zones), terrain).flown_by(wing).about(leg)
    steering, places = Steering(), []
    last = rng.integers(200, 900) if dies else math.inf
    for step in range(1200):
        if step % 200 == 0:
            wanted = tuple((rng.normal(0.0, 20.0, 3) + np.array([0, 8, 0])).tolist())
        ownship = Ownship(step * STEP, vehicle.body.position, vehicle.body.velocity)
        if step < last:
            steering = wing.steering(steering, ownship, airspace.limit(ownship, wanted), STEP)
            autopilot.send(ONBOARD, wire.complete(Orders(1).steer(steering, 0.0, FRAME)))
        if step == 0:
            vehicle.choose(Mode.OFFBOARD)
        autopilot.receive(ONBOARD, step * STEP)
        places.append(vehicle.body.position)
    assert vehicle.mode is (Mode.HOLD if dies else Mode.OFFBOARD)
    north, east, down = np.array(places).T
    return north, east, -down, np.hypot(north - np.clip(north, 0.0, LENGTH), east)


seeds, airspeeds = st.integers(0, 2**32), st.sampled_from([10.0, 20.0, 20.0, 26.0])


@given(seeds, airspeeds, st.sampled_from([20.0, 45.0, 110.0]), st.booleans())
@settings(max_examples=12)
def test_it_keeps_to_its_detour_its_heights_and_its_corridor(seed, airspeed, route, dies):
    _, _, height, away = pushed(seed, airspeed, route, dies=dies)
    assert 100.0 < away.max() < 800.0
    assert max(route - 30.0, 10.0) < height.min() and height.max() < 120.0
    assert away[height < 30.0].max(initial=0.0) < 50.0


@given(seeds, airspeeds, st.booleans())
@settings(max_examples=12)
def test_it_keeps_within_a_fence_also_if_the_app_dies(seed, airspeed, dies):
    north, east, height, _ = pushed(seed, airspeed, zones=(L_SHAPED, MAST), dies=dies)
    assert allowed((L_SHAPED, MAST), np.column_stack([north, east, -height])).all()


@given(seeds, airspeeds, st.booleans())
@settings(max_examples=12)
def test_it_keeps_off_a_hill_also_if_the_app_dies(seed, airspeed, dies):
    north, east, height, _ = pushed(seed, airspeed, terrain=HILL, dies=dies)
    above = height - hill(north, east)
    assert above.min() > 30.0


@pytest.mark.xfail(strict=True, reason="a known fault: it gets 1.2 m above the ceiling")
def test_it_keeps_under_the_ceiling_beside_a_hill():
    north, east, height, _ = pushed(30, 10.0, terrain=HILL)
    assert (height - hill(north, east)).max() < 120.0


def test_a_route_along_a_fence_can_be_flown():
    fence = Zone(True, ((-900, -900), (3000, -900), (3000, 60), (-900, 60)))
    wing = Wing(wing_flight({"FW_AIRSPD_TRIM": 20.0}, None, 0.0))
    leg = Leg((0.0, 0.0, -60.0), (LENGTH, 0.0, -60.0))
    airspace = Airspace(Config(), Fence((fence,))).flown_by(wing).about(leg)
    ownship = Ownship(0.0, (100.0, 0.0, -60.0), (20.0, 0.0, 0.0))
    assert airspace.limit(ownship, ownship.velocity) == pytest.approx(ownship.velocity)


@pytest.mark.xfail(strict=True, reason="a known fault: it gets 0.9 m across the fence")
def test_a_fence_close_beside_the_route_holds():
    fence = Zone(True, ((-900, -900), (3000, -900), (3000, 60), (-900, 60)))
    assert max(pushed(seed, 20.0, zones=(fence,))[1].max() for seed in range(3)) < 50.0
