import pytest

from tests.helpers import Rig


def reach(wind, level=0.45):
    """How far from its place 900 m north of home the battery lets the vehicle go, in that wind."""
    rig = Rig()
    vehicle = rig.autopilot.vehicle
    vehicle.place((900.0, 0.0, -60.0))
    vehicle.parameters |= {"SIM_BAT_MIN_PCT": 100.0 * level, "SIM_BAT_DRAIN": 1.0}
    if wind:
        vehicle.parameters |= {"SIH_WIND_N": -wind[0], "SIH_WIND_E": -wind[1]}
    vehicle.battery = level
    return rig.run(6.0).status.intent.airspace.reach


def test_a_wind_against_the_way_home_shortens_the_detours():
    calm, behind, against = (reach(wind) for wind in ((0.0, 0.1), (-6.0, 0.0), (6.0, 0.0)))
    assert against < behind < calm
    assert against < 0.6 * calm


def test_without_an_estimate_it_counts_on_a_headwind():
    assert reach(None) == pytest.approx(reach((5.0, 0.0)), abs=3.0)
