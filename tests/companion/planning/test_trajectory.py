import numpy as np
import pytest

from companion import Config, Ownship, Report
from companion.model import Leg
from companion.planning.trajectory import Trajectory
from companion.px4.route import Waypoint
from tests.in_flight import InFlight

START, NORTH = (0.0, 0.0, -60.0), (5.0, 0.0, 0.0)
CORNER, END = (100.0, 0.0, -60.0), (100.0, 400.0, -60.0)


def places(trajectory, *seconds):
    return trajectory.offsets_at(np.array(seconds)) + trajectory.start


def test_with_v_des_alone_it_flies_straight_on():
    assert places(Trajectory(START, (5.0, 0.0, -1.0)), 90.0)[0] == pytest.approx((450, 0, -150))


def test_it_turns_waits_and_stays_at_the_end():
    waypoints = Waypoint(CORNER, 5.0, wait=30.0), Waypoint(END, 10.0)
    trajectory = Trajectory(START, NORTH, waypoints, Leg(START, CORNER))
    early, waiting, later, last = places(trajectory, 10.0, 45.0, 75.0, 500.0)
    assert early == pytest.approx((50, 0, -60))
    assert waiting == pytest.approx(CORNER)
    assert later == pytest.approx((100, 200, -60), abs=5.0)
    assert last == pytest.approx(END)
    assert (trajectory.leg_at(45.0), trajectory.leg_at(75.0)) == ((START, CORNER), (CORNER, END))


def test_a_steep_leg_is_flown_no_faster_than_the_vehicle_descends():
    trajectory = Trajectory(START, NORTH, (Waypoint((50.0, 0.0, -10.0), 5.0),))
    north, _, down = places(trajectory, 10.0)[0]
    assert down - START[2] == pytest.approx(10.0 * Config().vehicle.max_descent, abs=0.5)
    assert north == pytest.approx(down - START[2])


@pytest.mark.parametrize(("east", "north", "turning"), [(0.0, 50.0, False), (25.0, 20.0, True)])
def test_the_risk_is_that_of_the_path_round_the_corner(east, north, turning):
    """One drone hovers straight ahead, beyond the corner, and the other on the next leg."""
    app, own = InFlight(), Ownship(9.0, START, NORTH)
    for time in range(10):
        app.observe(Report("a", time, (north, east, -60.0), (0.0, 0.0, 0.0), "drone"))
    obstacles = app.tracker.obstacles(own, refresh=True)
    route = Waypoint((20.0, 0.0, -60.0), 5.0), Waypoint((20.0, 200.0, -60.0), 5.0)
    risks = [
        app.planner.decide(own, Trajectory(START, NORTH, waypoints), app.airspace, obstacles).risk
        for waypoints in ((), route)
    ]
    assert risks[turning] > 0.7 > 0.3 > risks[not turning]


@pytest.mark.parametrize("velocity", [(0.0, 0.0, 0.0), (-2.0, 0.0, 0.0), (0.0, 5.0, 0.0)])
def test_a_vehicle_that_is_not_yet_on_its_way_has_to_speed_up(velocity):
    waypoints = (Waypoint((500.0, 0.0, START[2]), 6.0),)
    ((north, _, _),) = places(Trajectory(START, velocity, waypoints), 10.0)
    assert north == pytest.approx(60.0 - 6.0**2 / (2.0 * 1.5))
