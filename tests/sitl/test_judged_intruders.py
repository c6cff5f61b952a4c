"""How the judge scores a fixed obstacle, a silent aircraft and a shared address."""

import pytest

from companion import Config
from sitl.bench.sky import Sky
from sitl.judge import escape, hand_back, separation
from sitl.judge.record import Flight, Order, Record, Sample
from sitl.scenarios.items import Plan, through
from tests.sitl.playing import intruder

HEIGHT = 40.0  # m
SECONDS = 30


def flown_past(*intruders, speed=5.0, handed_back=0):
    """The vehicle flies straight north. The app is in control until `handed_back`."""
    record = Record("ownship")
    record.orders.append(Order(-1.0, "mission", Plan(through([(500, 0, -HEIGHT)], speed))))
    record.samples.append(Sample(-1.0, (0, 0, 0), phase="on-ground", armed=False))
    for second in range(SECONDS + 1):
        sample = Sample(second, (speed * second, 0, -HEIGHT), (speed, 0, 0), mode="mission", item=2)
        if second < handed_back:
            sample = sample._replace(mode="offboard", app_in_control=True)
        record.samples.append(sample)
    sky = Sky(0)
    for each in intruders:
        sky.add(each, 0.0)
    aircraft = [each.aircraft() for each in sky.present]
    return Flight(Config(), [record], 0.0, SECONDS, aircraft)


@pytest.mark.parametrize(
    ("position", "fixed", "vertical", "lost"),
    [
        ((100, 0, -100), True, 0, True),
        ((100, 0, -100), False, 60, False),
        ((100, 20, -100), True, 0, False),
        ((100, 0, -37), True, 3, True),
        ((100, 0, -30), True, 10, False),
    ],
    ids=["under it", "under a drone", "beside it", "just over it", "well over it"],
)
def test_a_fixed_obstacle_reaches_down_to_the_ground(position, fixed, vertical, lost):
    flight = flown_past(intruder("flarm", position=position, fixed=fixed))
    (approach,) = separation.approaches(flight)
    assert (approach.vertical, approach.separation_lost) == (vertical, lost)


@pytest.mark.parametrize("fixed", [True, False])
def test_to_dive_under_a_fixed_obstacle_is_no_escape(fixed):
    """It is heard too late to stop, to turn or to climb, but not too late to sink a metre."""
    ahead = intruder("flarm", position=(300, 0, -HEIGHT - 4), heard_from=15, fixed=fixed)
    flight = flown_past(ahead, speed=15.0)
    (approach,) = escape.explained(flight, separation.approaches(flight))
    assert approach.separation_lost
    assert (approach.no_escape is not None) == fixed


@pytest.mark.parametrize("fixed", [True, False])
def test_a_hand_back_onto_a_path_under_a_fixed_obstacle_fails(fixed):
    flight = flown_past(intruder("flarm", position=(100, 0, -100), fixed=fixed), handed_back=10)
    (check,) = hand_back.hand_back_checks(flight)
    assert check.failed == fixed


def test_an_aircraft_that_has_fallen_silent_is_still_judged():
    flight = flown_past(intruder("sbs", position=(100, 0, -HEIGHT), heard_until=3))
    assert separation.separation_check(flight, separation.approaches(flight)).failed


def test_aircraft_that_share_an_address_are_judged_apart():
    near = intruder("sbs", name="near", address=7, position=(100, 0, -HEIGHT))
    far = intruder("sbs", name="far", address=7, position=(100, 90, -HEIGHT))
    approaches = separation.approaches(flown_past(near, far))
    assert {each.name: each.separation_lost for each in approaches} == {"near": True, "far": False}
