import numpy as np
import pytest

from companion import Config, Ownship, Report
from companion.planning.airspace import Airspace
from companion.planning.trajectory import Trajectory
from companion.traffic.detection import Detection
from sitl.campaign.encounters import draw
from sitl.campaign.flying import MissionFlight, fly
from sitl.campaign.methods import METHODS
from sitl.campaign.outcomes import outcome
from sitl.campaign.straight_vo import StraightVo
from sitl.simulation.airspace import airspace_kept
from sitl.traffic.intruders import Intruder
from sitl.traffic.tracks import RecordedTrack

DESIRED = (5.0, 0.0, 0.0)


def decision(north, east, down, time=0.0, caution=1.0, **more):
    pilot = StraightVo(Config().changed({"drone": {"caution": caution}}))
    report = Report("a", 0.0, (north, east, down - 60.0), (-5.0, 0.0, 0.0), "drone", **more)
    pilot.hear(0.0, [Detection(report)], ())
    own = Ownship(time, (0.0, 0.0, -60.0), DESIRED)
    return pilot.assess(own, Trajectory(own.position, DESIRED), Airspace(Config())).decision


def test_the_margin_grows_with_look_ahead_time():
    assert decision(90.0, 42.0, 0.0).threats == ("a",)
    passing = decision(20.0, 42.0, 0.0)
    assert (passing.velocity, passing.status) == (DESIRED, "clear")


def test_caution_scales_the_margin_but_not_the_separation():
    assert decision(90.0, 42.0, 0.0, caution=0.5).status == "clear"
    assert decision(20.0, 42.0, 0.0, caution=2.0).status != "clear"
    assert decision(90.0, 14.0, 0.0, caution=0.01).status == "avoiding"


def test_height_separates_only_if_it_is_known():
    assert decision(90.0, 0.0, 40.0).status == "clear"
    assert decision(90.0, 0.0, 40.0, altitude_known=False).status == "avoiding"


def test_a_silent_intruder_coasts_until_it_must_have_passed():
    assert decision(190.0, 0.0, 0.0, time=20.0).status == "avoiding"
    assert decision(30.0, 0.0, 0.0, time=20.0).status == "clear"


def test_with_no_velocity_outside_it_still_moves_away():
    trapped = decision(0.0, 10.0, 0.0)
    assert trapped.status == "infeasible"
    assert trapped.velocity[1] < -5.0


@pytest.mark.parametrize(("kind", "speed"), [("drone", 8.0), ("crewed", 40.0)])
def test_it_keeps_separation_from_straight_flights(kind, speed):
    times = np.arange(200.0)
    track = RecordedTrack("a", kind, times, np.outer(times, (speed, 0.0, 0.0)))
    outcomes = [outcome(draw(n, 0, Config(), [track]), "straight-vo", Config()) for n in range(3)]
    assert any(o.geometry == "collision" for o in outcomes)
    assert not any(o.separation_lost or o.airspace_broken for o in outcomes)


def test_it_stays_inside_a_narrow_fence_and_a_shallow_band():
    corridor = {"inclusion": True, "polygon": [(-50, -12), (300, -12), (300, 12), (-50, 12)]}
    config = Config().changed({"airspace": {"floor": 55.0, "ceiling": 65.0, "zones": [corridor]}})
    motion = {"type": "straight", "velocity": (-8.0, 0.0, 0.0)}
    flight = MissionFlight((0.0, 0.0, -60.0), (250.0, 0.0, -60.0), 5.0)
    intruder = Intruder(name="a", motion=motion, position=(150.0, 0.0, -60.0))
    fly([flight], [intruder], METHODS["straight-vo"], config, 25.0, 0)
    assert any(each.status != "clear" for each in flight.decisions)
    assert airspace_kept(np.array(flight.positions), config)
