"""Closed loop, with the vehicle model and late, noisy reports."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion import Config, Ownship, Report
from companion.model import Fence, Zone
from companion.planning.airspace import Airspace
from companion.recording.approach import closest_approach, resampled
from sitl.campaign.flying import MissionFlight, fly_among
from sitl.campaign.methods import METHODS
from sitl.campaign.outcomes import reversals
from sitl.campaign.swap import swap
from sitl.simulation.airspace import airspace_kept
from sitl.simulation.multirotor import LOW_DRAG, SIH_DRAG, Multirotor
from tests.helpers import fly_leg, shaped, straight

MEETING = (125.0, 0.0, -60.0)  # where the ownship would be at 25 s


def changes(flight):
    return np.array([decision.velocity for decision in flight.decisions]) - flight.desired


@pytest.mark.parametrize("method", ["default", "strict"])
@pytest.mark.parametrize(
    "velocity",
    [(-8, 0, 0), (0, 8, 0), (0, -60, 0), (11, 0, 0), (0, 0, 0), (-4, 4, 1.5), (-60, 0, 0)],
)
def test_a_collision_course_is_avoided_without_dithering_and_the_leg_goes_on(velocity, method):
    intruder = straight("a", MEETING, 25.0, velocity)
    flight, (approach,) = fly_leg([intruder], method=method, duration=65.0)
    assert approach.ratio > 1.0
    assert fly_leg([intruder], method="none")[1][0].collision
    assert flight.positions[-1][0] > 200.0
    big = np.linalg.norm(changes(flight), axis=1) > 1.0
    assert reversals(flight.times[big], changes(flight)[big]) <= 1


@pytest.mark.parametrize(("height", "ceiling", "highest"), [(60, 120, 80), (150, 290, 153)])
def test_a_level_airplane_is_not_met_by_a_climb_to_the_ceiling(height, ceiling, highest):
    """From 60 m no height is well clear, so the vehicle goes aside. From 150 m it descends."""
    airplane = straight("a", (450.0, 0.0, -height), 90.0, (-45, 0, 0), kind="crewed")
    config = Config(airspace={"terrain": "flat", "ceiling": ceiling})
    flight, (approach,) = fly_leg([airplane], config, height, duration=95.0, goal=2000.0)
    heights = -np.array(flight.positions)[:, 2]
    assert approach.ratio > 1.0
    assert heights.max() < highest


def test_after_a_descent_the_vehicle_does_not_climb_toward_an_airplane_that_is_still_overhead():
    def place(time):
        return np.array([400.0 - 60.0 * (time - 70.0), 0.0 * time, -140.0 + 0.0 * time]).T

    reports = [Report("a", time, place(time), (-60, 0, 0), "crewed") for time in range(-20, 100)]
    flight = MissionFlight((0.0, 0.0, -100.0), (2000.0, 0.0, -100.0), 5.0)
    arrivals, config = [(r.time + 0.4, r) for r in reports], Config(airspace={"terrain": "flat"})
    fly_among([flight], arrivals, METHODS["default"], config, 240.0, 0)
    north, east, down = (place(flight.times) - flight.positions).T
    assert np.abs(down[np.hypot(north, east) < 610.0]).min() > 85.0  # 76 m are to be kept
    assert flight.positions[-1][2] == pytest.approx(-100.0, abs=1.0)


@pytest.mark.parametrize("height", [40.0, 60.0, 80.0, 105.0])
@pytest.mark.parametrize("above", [-15.0, 0.0, 25.0])
def test_one_sense_is_kept_against_a_level_airplane(height, above):
    meeting = 500.0, 0.0, -height - above
    airplane = straight("a", meeting, 100.0, (-40, 25, 0), kind="crewed", noise=2.0)
    config = Config(airspace={"terrain": "flat"})
    flight, (approach,) = fly_leg([airplane], config, height, duration=115.0, goal=2000.0)
    assert approach.ratio > 1.0
    assert not flight.sense_reversed


def test_a_descent_is_reversed_when_the_airplane_follows_it_down():
    """The fence leaves no way aside, and the airplane ends at the level of the floor."""
    seconds = np.arange(120.0)
    heights = np.interp(seconds, (55.0, 75.0), (110.0, 12.0))
    places = np.column_stack([500.0 - 45.0 * (seconds - 100.0), 0.0 * seconds, -heights])
    corners = (-30.0, -30.0), (-30.0, 30.0), (900.0, 30.0), (900.0, -30.0)
    config = Config(
        airspace={"terrain": "flat", "zones": [{"inclusion": True, "polygon": corners}]}
    )
    flight = MissionFlight((0.0, 0.0, -60.0), (800.0, 0.0, -60.0), 5.0)
    arrivals = [(t + 0.4, Report("a", t, place)) for t, place in zip(seconds, places, strict=True)]
    fly_among([flight], arrivals, METHODS["default"], config, 119.0, 0)
    offsets = resampled(seconds, places, flight.times) - flight.positions
    assert flight.sense_reversed
    assert not closest_approach("a", "crewed", flight.times, offsets, config).collision


def test_an_airplane_that_passes_well_overhead_is_left_alone():
    for reports_velocity in (True, False):
        above = (500.0, 0.0, -365.0)
        airplane = straight(
            "a",
            above,
            100.0,
            (-55, 0, 0),
            kind="crewed",
            noise=3.0,
            reports_velocity=reports_velocity,
        )
        flight, _ = fly_leg([airplane], duration=115.0, goal=2000.0)
        assert not changes(flight).any()
        assert max(decision.risk for decision in flight.decisions) < 0.1


def test_more_caution_acts_sooner_and_passes_wider():
    def flown(caution):
        config = Config(drone={"caution": caution})
        flight, (approach,) = fly_leg([straight("a", MEETING, 25.0, (-8, 0, 0))], config)
        return flight.times[changes(flight).any(axis=1)][0], approach.ratio

    (late, close), (early, wide) = flown(0.2), flown(5.0)
    assert early < late
    assert wide > close > 1.0


def test_dodging_a_drone_does_not_start_a_dash_from_an_airplane_that_can_wait():
    drone = straight("a", MEETING, 25.0, (-8, 0, 0))
    airplane = straight(
        "b", (600.0, 1500.0, -60.0), 90.0, (-50, 0, 0), kind="crewed", reports_velocity=True
    )
    flight, (approach, _) = fly_leg([drone, airplane], duration=35.0)
    assert approach.ratio > 1.0
    assert np.linalg.norm(changes(flight), axis=1).sum() * 0.1 < 40.0


def test_an_ordinary_dodge_is_never_called_infeasible():
    flight, _ = fly_leg([straight("a", MEETING, 25.0, (-8, 0, 0))])
    assert {decision.status for decision in flight.decisions} == {"clear", "avoiding"}
    assert max(decision.risk for decision in flight.decisions) > 0.7


def test_it_acts_when_needed_and_no_sooner():
    flight, _ = fly_leg([straight("a", MEETING, 25.0, (-8, 0, 0))])
    assert 14.0 < flight.times[np.abs(changes(flight)).max(axis=1) > 0.3][0] < 22.0


@pytest.mark.parametrize("passing", [(125.0, 75.0, -60.0), (125.0, 0.0, -90.0)])
def test_traffic_that_will_miss_is_left_alone(passing):
    flight, _ = fly_leg([straight("a", passing, 25.0, (-8, 0, 0))])
    assert np.abs(changes(flight)).max() < 0.3


@pytest.mark.parametrize("velocity", [(-50, 0, 0), (0, 45, 0), (30, -30, 2)])
def test_a_crewed_aircraft_is_kept_well_clear(velocity):
    airplane = straight("a", (500.0, 0.0, -60.0), 100.0, velocity, kind="crewed", noise=3.0)
    flight, (approach,) = fly_leg([airplane], duration=130.0, goal=2000.0)
    assert approach.ratio > 1.0
    assert airspace_kept(np.array(flight.positions), Config())


def test_an_intruder_parked_on_the_goal_is_waited_for_nearby():
    flight, (approach,) = fly_leg(
        [straight("a", MEETING, 0.0, (0, 0, 0))], goal=125.0, duration=70.0
    )
    assert approach.ratio > 1.0
    assert math.dist(flight.positions[-1], MEETING) < 45.0


@pytest.mark.parametrize("room_on_the_right", [200.0, 55.0])
def test_a_row_of_drones_across_the_route_is_gone_round(room_on_the_right):
    corners = [(-50, -200), (-50, room_on_the_right), (500, room_on_the_right), (500, -200)]
    flat = {"floor": 57.0, "ceiling": 63.0, "zones": [{"inclusion": True, "polygon": corners}]}
    config = Config().changed({"airspace": flat})
    row = [
        straight(str(east), (125.0 - 0.3 * abs(east), east, -60.0), 0.0, (0, 0, 0))
        for east in range(-40, 41, 20)
    ]
    flight, approaches = fly_leg(row, config, duration=130.0, goal=250.0)
    assert flight.positions[-1][0] > 200.0
    assert min(approach.ratio for approach in approaches) > 1.0
    assert airspace_kept(np.array(flight.positions), config)


def test_inside_well_clear_it_leaves_and_protects_the_collision_cylinder_first():
    helicopter = straight(
        "a", (110.0, 0.0, -60.0), 22.0, (0, 25, 0), kind="crewed", reports_velocity=True
    )
    flight, (approach,) = fly_leg([helicopter])
    assert approach.separation_lost
    assert not approach.collision
    assert "infeasible" in {decision.status for decision in flight.decisions}


def test_an_aircraft_of_unknown_altitude_is_avoided_sideways():
    reports = [
        Report("a", time, (325.0 - 8.0 * time, 0.0, 0.0), None, "drone", altitude_known=False)
        for time in range(35)
    ]
    flight = MissionFlight((0.0, 0.0, -60.0), (400.0, 0.0, -60.0), 5.0)
    fly_among([flight], [(r.time + 0.4, r) for r in reports], METHODS["default"], Config(), 35.0, 0)
    north, east, down = np.array(flight.positions).T
    assert np.hypot(325.0 - 8.0 * flight.times - north, east).min() > 15.24
    assert np.ptp(down) < 0.5


@pytest.mark.parametrize(
    ("height", "offset"), [(12.0, -3.0), (118.0, 3.0), (6.0, -3.0), (130.0, 3.0)]
)
def test_traffic_never_pushes_it_through_the_floor_or_the_ceiling_or_further_out(height, offset):
    flight, (approach,) = fly_leg(
        [straight("a", (125.0, 0.0, offset - height), 25.0, (-8, 0, 0))], height=height
    )
    heights = -np.array(flight.positions)[:, 2]
    assert min(height, 10.0) - 0.2 <= heights.min() <= heights.max() <= max(height, 120.0) + 0.2
    assert approach.ratio > 1.0


FENCE = (
    Zone(True, ((-150.0, -150.0), (-150.0, 150.0), (150.0, 150.0), (40.0, 0.0), (150.0, -150.0))),
    Zone(True, ((0.0, 0.0),), 170.0),
    Zone(False, ((-60.0, 40.0),), 25.0),
    Zone(False, ((-30.0, -40.0), (-90.0, -40.0), (-60.0, -90.0))),
)


@given(st.integers(0, 2**32), st.sampled_from([LOW_DRAG, SIH_DRAG]))
@settings(max_examples=12)
def test_no_wanted_velocity_takes_it_across_any_limit(seed, drag):
    rng, config, vehicle = (
        np.random.default_rng(seed),
        Config(),
        Multirotor((0.0, 0.0, -60.0), drag=drag),
    )
    airspace, setpoint, positions = Airspace(config, Fence(FENCE)), (0.0, 0.0, 0.0), []
    for step in range(900):
        if step % 180 == 0:
            wanted = tuple(rng.normal(0.0, 20.0, 3).tolist())
        allowed = airspace.limit(Ownship(0.0, vehicle.position, vehicle.velocity), wanted)
        setpoint = shaped(setpoint, allowed, 0.1)
        vehicle.step(setpoint, 0.1)
        positions.append(vehicle.position)
    assert airspace_kept(np.array(positions), config, FENCE)
    assert np.ptp(positions, axis=0)[:2].max() > 30.0  # and it did not get there by standing still


def test_outside_the_fence_it_is_never_sent_further_out():
    airspace = Airspace(Config(), Fence((Zone(True, ((0.0, 0.0),), 100.0),)))
    own = Ownship(0.0, (150.0, 0.0, -60.0), (0.0, 0.0, 0.0))
    assert airspace.limit(own, (8.0, 0.0, 0.0))[0] < 0.01
    assert airspace.limit(own, (-8.0, 0.0, 0.0)) == (-8.0, 0.0, 0.0)


def test_setpoints_keep_to_the_acceleration_limits():
    assert shaped((0, 0, 0), (30.0, 40.0, -3.0), 0.1) == pytest.approx((0.3, 0.4, -0.4))
    assert shaped((1, 1, 0), (1.1, 1.0, 0.1), 0.1) == pytest.approx((1.1, 1.0, 0.1))


@pytest.mark.parametrize(
    ("count", "height"), [(2, 60.0), (2, 117.0), (4, 60.0), (4, 13.0), (8, 60.0)]
)
def test_vehicles_that_all_run_this_swap_places(count, height):
    result = swap(count, Config(), height=height)
    assert result.closest > 1.0
    assert result.arrived == count
    assert result.airspace_kept
