"""Where the stand-in's Return goes, and how high."""

import pytest

from sitl.scenarios.items import Item
from sitl.standin.parameters import PARAMETERS
from sitl.standin.returning import way_home

HOME = (0.0, 0.0, 0.0)
RALLY = (300.0, 0.0, -5.0)
LANDING = (0.0, 300.0, 0.0)
MISSION = [
    Item("NAV_WAYPOINT", position=(200, 200, -20)),
    Item("DO_LAND_START"),
    Item("NAV_WAYPOINT", position=(100, 300, -20)),
    Item("NAV_WAYPOINT", position=(50, 300, -15)),
    Item("NAV_LAND", position=LANDING),
]


def places(position, items=(), item=None, rally=(), **parameters):
    stops = way_home(position, HOME, PARAMETERS | parameters, items, item, rally)
    return [stop.target.position for stop in stops]


@pytest.mark.parametrize(
    ("kind", "position", "destination"),
    [
        (0, (100, 0, -20), HOME),
        (0, (150.5, 0, -20), HOME),
        (0, (200, 0, -20), RALLY),
        (0, (0, 250, -20), HOME),
        (1, (20, 0, -20), RALLY),
        (1, (0, 20, -20), LANDING),
        (3, (0, 20, -20), HOME),
        (3, (0, 250, -20), LANDING),
        (3, (250, 0, -20), RALLY),
    ],
)
def test_the_type_chooses_among_home_the_rally_points_and_the_landing(kind, position, destination):
    assert places(position, MISSION, rally=[RALLY], RTL_TYPE=kind)[-1] == destination


def test_a_rally_point_at_home_is_passed_over():
    assert places((100, 0, -20), rally=[(8, 0, 0)], RTL_TYPE=1)[-1] == HOME


def test_the_height_counts_from_the_destination():
    assert places((200, 0, -20), rally=[RALLY]) == [(200, 0, -35), (300, 0, -35), RALLY]


@pytest.mark.parametrize(
    ("away", "cone", "height"),
    [(1.5, 45, 3), (3, 45, 4), (8, 45, 8), (8, 25, 17.2), (8, 0, 30), (11, 45, 30)],
)
def test_near_the_destination_the_cone_lowers_the_climb(away, cone, height):
    over_home = places((away, 0, -1), RTL_CONE_ANG=cone)[-2]
    assert over_home == pytest.approx((0, 0, -height), abs=0.1)


def test_a_landing_pattern_goes_on_from_the_mission_but_starts_again_from_offboard():
    position = (70, 300, -17)
    rest = [(50, 300, -15), (0, 300, -15), LANDING]
    assert places(position, MISSION, item=3) == rest
    assert places(position, MISSION, RTL_TYPE=1) == [(70, 300, -30), (100, 300, -20), *rest]
