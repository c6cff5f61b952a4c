"""QGroundControl's plans for VTOLs and planes load as the items that it would upload."""

import json

import pytest

from companion import InputError
from sitl.scenarios.items import command_name
from sitl.scenarios.missions import read_plan

NORTH = 47.0045  # 500 m from home
VTOL_PATTERN = {
    "type": "ComplexItem",
    "complexItemType": "vtolLandingPattern",
    "version": 1,
    "altitudesAreRelative": True,
    "landingApproachCoordinate": [NORTH, 8, 40],
    "landCoordinate": [47, 8, 0],
    "loiterRadius": 75,
    "loiterClockwise": True,
}
PLANE_PATTERN = VTOL_PATTERN | {"complexItemType": "fwLandingPattern", "version": 2}
OLDEST_PATTERN = {
    "type": "ComplexItem",
    "complexItemType": "fwLandingPattern",
    "version": 1,
    "loiterAltitudeRelative": False,
    "landAltitudeRelative": False,
    "loiterCoordinate": [NORTH, 8, 440],
    "landCoordinate": [47, 8, 400],
    "loiterRadius": 75,
    "loiterClockwise": True,
}


def simple(command, *params, frame=3):
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params}


@pytest.fixture
def loaded(tmp_path):
    def load(*items):
        path = tmp_path / "wing.plan"
        mission = {"plannedHomePosition": [47, 8, 400], "items": items}
        path.write_text(json.dumps({"mission": mission}))
        return read_plan(path).items

    return load


def names(items):
    return [command_name(item.command) for item in items]


def test_a_vtols_take_off_transition_and_landing_keep_their_places(loaded):
    take_off, transition, landing = loaded(
        simple(84, 0, 0, 0, None, NORTH, 8, 50),
        simple(3000, 3, 0, 0, 0, 0, 0, 0, frame=2),
        simple(85, 0, 0, 0, None, 0, 0, 0),
    )
    assert take_off.place == pytest.approx((500, 0, -50), abs=0.5)
    assert (transition.place, transition.param(1)) == (None, 3)
    assert landing.place == pytest.approx((500, 0, 0), abs=0.5)


@pytest.mark.parametrize(
    ("pattern", "landing"),
    [
        (VTOL_PATTERN, "NAV_VTOL_LAND"),
        (PLANE_PATTERN, "NAV_LAND"),
        (OLDEST_PATTERN, "NAV_LAND"),
    ],
    ids=["vtol", "plane", "oldest"],
)
def test_a_landing_pattern_is_an_orbit_down_and_a_landing(loaded, pattern, landing):
    items = loaded(pattern)
    assert names(items) == ["DO_LAND_START", "NAV_LOITER_TO_ALT", landing]
    assert items[1].parameters == (1, 75, 0, 1)
    assert items[1].place == pytest.approx((500, 0, -40), abs=0.5)
    assert items[2].place == pytest.approx((0, 0, 0), abs=0.01)


def test_a_patterns_options_add_their_items_in_order(loaded):
    options = {
        "useDoChangeSpeed": True,
        "finalApproachSpeed": 16.5,
        "stopTakingPhotos": True,
        "stopVideoPhotos": True,
        "useLoiterToAlt": False,
    }
    items = loaded(PLANE_PATTERN | options)
    assert names(items) == [
        "DO_LAND_START",
        "DO_CHANGE_SPEED",
        "DO_SET_CAM_TRIGG_DIST",
        "IMAGE_STOP_CAPTURE",
        "VIDEO_STOP_CAPTURE",
        "NAV_WAYPOINT",
        "NAV_LAND",
    ]
    assert items[1].parameters[:3] == (0, 16, -1)


def test_an_orbit_to_the_left_has_a_negative_radius(loaded):
    assert loaded(VTOL_PATTERN | {"loiterClockwise": False})[1].param(2) == -75


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "the bench cannot read version 3 of a fwLandingPattern"),
        ({"loiterClockwise": "false"}, "loiterClockwise is 'false', not true or false"),
        ({"landCoordinate": [47, 8]}, "landCoordinate has 2 numbers, not 3"),
        ({"useDoChangeSpeed": True}, "the key 'finalApproachSpeed' is missing"),
    ],
)
def test_a_wrong_pattern_is_named(loaded, change, message):
    with pytest.raises(InputError, match=f"item 1: .*{message}"):
        loaded(PLANE_PATTERN | change)
