"""The app on the stand-in as each release of PX4."""

import pytest

from companion import Config
from companion.px4 import protocol, versions
from companion.px4.modes import Mode
from companion.px4.versions import Version
from sitl.scenarios.items import through
from tests.companion.conflicts import conflict, upload
from tests.helpers import Rig

V14, V18, FUTURE = Version(1, 14), Version(1, 18), Version(1, 40)
EACH = pytest.mark.parametrize("version", [Version(*key) for key in versions.RELEASES], ids=str)


def faults(rig, level="fail"):
    return {f.name: f.detail for f in rig.status.findings if f.level == level}


@EACH
def test_it_avoids_and_the_sticks_override(version):
    rig = Rig(plays=version).run(3.0)
    assert (rig.status.vehicle.setup.version, faults(rig)) == (version, {})
    assert conflict(rig, seconds=3)
    rig.autopilot.vehicle.move_sticks(0.0, 0.0)
    rig.autopilot.vehicle.move_sticks(0.0, 0.7)
    assert rig.run(1.5).control == "yielded"


@EACH
def test_a_mission_replaced_by_one_as_long_is_noticed_once(version):
    rig = Rig(plays=version)
    upload(rig, protocol.MISSION, through([(100, 0, -60), (200, 0, -60)], 5.0))
    before = rig.run(36.0).status.vehicle.setup
    upload(rig, protocol.MISSION, through([(100, 0, -60), (0, 200, -60)], 5.0))
    after = rig.run(32.0).status.vehicle.setup
    assert (before.mission_changes, after.mission_changes) == (0, 1)
    assert [item["y"] for item in after.mission.items] != [
        item["y"] for item in before.mission.items
    ]


def test_v14_shows_a_replaced_mission_within_seconds_during_a_manoeuvre():
    rig = Rig(plays=V14).run(3.0)
    assert conflict(rig, seconds=3)
    upload(rig, protocol.MISSION, through([(100, 0, -60)], 5.0))
    assert rig.run(4.0).status.vehicle.setup.mission_changes == 1


def test_on_v14_a_warning_does_not_end_a_manoeuvre_but_counts_in_hold():
    rig = Rig(plays=V14).run(3.0)
    assert conflict(rig, seconds=3)
    rig.autopilot.vehicle.warning = True
    assert rig.run(1.5).control == "active"
    rig.autopilot.vehicle.choose(Mode.HOLD)
    assert rig.run(1.5).status.vehicle.failsafe


@pytest.mark.parametrize("version", [Version(1, 13), FUTURE], ids=str)
def test_an_unknown_version_gets_alerts_only(version):
    rig = Rig(plays=version).run(3.0)
    assert not conflict(rig, seconds=3)
    assert str(version) in faults(rig)["PX4 version"]


def test_a_newer_version_can_be_allowed():
    rig = Rig(Config(flight={"allow_newer_px4": True}), plays=FUTURE).run(3.0)
    assert "PX4 version" in faults(rig, "warn")
    assert conflict(rig, seconds=3)


def test_a_lacking_parameter_is_told_from_lost_answers():
    lacking, lossy = Rig(), Rig()
    del lacking.autopilot.vehicle.parameters["NAV_TRAFF_AVOID"]
    lossy.passes = lambda message: message.name != "PARAM_VALUE"
    assert "has no such parameter" in faults(lacking.run(3.0))["NAV_TRAFF_AVOID"]
    assert "check that the link" in faults(lossy.run(20.0))["NAV_TRAFF_AVOID"]


def test_signing_is_named_and_the_app_recovers_once_it_is_off():
    rig = Rig(plays=V18)
    rig.autopilot.has_key = True
    assert "signing" in faults(rig.run(8.0))["commands"]
    rig.autopilot.has_key = False
    assert rig.run(8.0).status.reason is None


LEVELS = dict.fromkeys(versions.DAA_ACTIONS, 1) | {"DAA_EN": 1, "NAV_TRAFF_AVOID": 2}


@pytest.mark.parametrize(
    ("values", "failed"),
    [
        ({"COM_DLL_EXCEPT": 1, "NAV_DLL_ACT": 2}, ["COM_DLL_EXCEPT"]),
        ({"COM_DLL_EXCEPT": 5, "NAV_DLL_ACT": 2}, []),
        ({"COM_DLL_EXCEPT": 1, "NAV_DLL_ACT": 0}, []),
        (LEVELS, []),
        (LEVELS | {"DAA_LVL_HIGH_ACT": 4}, ["DAA_LVL_HIGH_ACT"]),
        (LEVELS | {"DAA_LVL_HIGH_ACT": 4, "DAA_EN": 0}, []),
    ],
)
def test_the_newer_parameters(values, failed):
    rig = Rig(plays=V18)
    rig.autopilot.vehicle.parameters |= values
    assert list(faults(rig.run(3.0))) == failed


@EACH
def test_only_v14_gives_alerts_only_with_a_return_along_the_mission(version):
    rig = Rig(plays=version)
    rig.autopilot.vehicle.parameters["RTL_TYPE"] = 2
    assert list(faults(rig.run(3.0))) == ["RTL_TYPE"] * (version == V14)
    assert bool(conflict(rig, seconds=3)) == (version != V14)


def test_a_negative_override_speed_is_off():
    rig = Rig(plays=V18)
    rig.autopilot.vehicle.parameters["MAN_OVERRIDE_SPD"] = -1.0
    assert "set it to 1" in faults(rig.run(3.0), "warn")["MAN_OVERRIDE_SPD"]
