"""What the checks say of a VTOL and a plane, and when a wing gets alerts only."""

import pytest

from companion import Config
from companion.px4 import protocol
from companion.px4.versions import RELEASES, Version
from sitl.scenarios.items import Item
from tests.companion.conflicts import upload
from tests.helpers import Rig

either_wing = pytest.mark.parametrize("airframe", ["vtol", "plane"])


def findings(rig, *levels):
    return {each.name: each.detail for each in rig.status.findings if each.level in levels}


@either_wing
@pytest.mark.parametrize("version", [Version(*key) for key in RELEASES], ids=str)
def test_only_a_version_that_has_flown_with_a_wing_is_steered(airframe, version):
    rig = Rig(plays=version, airframe=airframe).run(5.0)
    flown = version[:2] in ((1, 17), (1, 18))
    assert set(findings(rig, "fail")) == (set() if flown else {"wing's PX4"})


@either_wing
def test_it_says_that_the_sticks_do_not_override_and_what_does(airframe):
    rig = Rig(airframe=airframe).run(5.0)
    assert "change its mode" in findings(rig, "ok")["sticks on the wing"]


@pytest.mark.parametrize(
    ("config", "check"),
    [
        (Config(airspace={"max_detour": 150.0}), "room to turn"),
        (Config(planning={"method": "paper"}), "wing's planner"),
    ],
)
def test_a_setting_that_a_wing_cannot_fly_fails_a_check(config, check):
    assert set(findings(Rig(config, airframe="plane").run(5.0), "fail")) == {check}


def test_a_vtol_is_warned_of_the_returns_that_px4_spoils():
    rig = Rig(airframe="vtol")
    rig.autopilot.vehicle.parameters["RTL_TYPE"] = 1
    landing = Item("NAV_VTOL_LAND", position=(900, 0, 0))
    upload(rig, protocol.MISSION, [Item("NAV_WAYPOINT", position=(500, 0, -60)), landing])
    assert {"landing pattern", "RTL_TYPE"} <= set(findings(rig.run(15.0), "warn"))
