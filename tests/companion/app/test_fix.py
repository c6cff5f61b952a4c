"""`npvo doctor --fix`."""

import json
import time
from pathlib import Path

import pytest

from companion.doctor.examination import Examination
from companion.doctor.fix import save_old_values
from companion.errors import InputError
from companion.px4 import parameters, versions, wire
from companion.px4.parameters import Change
from companion.px4.requests import Requests
from companion.px4.versions import Version
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import ONBOARD, StandIn
from tests.helpers import Rig, cli, serving

RETURNS = Change("COM_OBL_RC_ACT", 0, 3)


def written(autopilot, change, passes=lambda message: True):
    requests, outcome = Requests(1), []

    def script():
        outcome.append((yield from parameters.write(requests, change)))

    running, now = script(), 0.0
    while not outcome:
        now += 0.05
        for message in filter(
            passes, requests.resume(running, now, autopilot.receive(ONBOARD, now))
        ):
            autopilot.send(ONBOARD, wire.complete(message))
    return outcome[0]


def examined(autopilot):
    rig = Rig()
    rig.autopilot = autopilot
    autopilot.reboot()
    return Examination(list(rig.run(6.0).status.findings), armed=False)


@pytest.mark.parametrize("release", versions.RELEASES, ids=versions.label)
def test_the_fixes_leave_nothing_to_say_of_px4s_defaults(release):
    before, after = (StandIn(1, HOME, plays=Version(*release)) for _ in range(2))
    changes = [each.change for each in examined(before).fixable]
    assert RETURNS in changes
    assert not any(written(before, change) for change in changes)
    after.vehicle.parameters = before.vehicle.parameters
    assert [f for f in examined(after).findings if f.level != "ok"] == []


def test_nothing_is_written_once_armed_or_over_a_newer_value():
    autopilot = StandIn(1, HOME)
    assert "meanwhile" in written(autopilot, RETURNS._replace(old=1))
    autopilot.vehicle.armed = True
    assert written(autopilot, RETURNS) == "the vehicle is armed"
    assert autopilot.vehicle.parameters[RETURNS.name] == 0


def test_a_write_that_does_not_take_is_reported():
    assert "not read back" in written(StandIn(1, HOME), RETURNS, lambda m: m.name != "PARAM_SET")


def test_an_unknown_version_is_left_alone():
    assert "PX4 version" in examined(StandIn(1, HOME, plays=Version(1, 40))).refusal


def test_old_values_never_overwrite_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda _: "now")
    first = save_old_values(tmp_path, 7, [RETURNS])
    second = save_old_values(tmp_path, 7, [Change("COM_OF_LOSS_T", 20.0, 1.0)])
    assert first.read_text().endswith("\n7\t1\tCOM_OBL_RC_ACT\t0\t6\n")
    assert second.read_text().endswith("\n7\t1\tCOM_OF_LOSS_T\t20.0\t9\n")
    with pytest.raises(InputError, match="nothing was changed"):
        save_old_values(tmp_path / "absent", 7, [RETURNS])


@pytest.mark.parametrize(("answer", "agreed"), [("", False), ("y\n", True)])
def test_the_command_asks_first(pty, answer, agreed):
    (device, read, write), autopilot = pty, StandIn(1, HOME)
    options = "--fix", "--json", "--connect", f"serial://{device}:115200"
    with serving(autopilot, read, write):
        done = cli("npvo", "doctor", *options, input=answer, code=int(not agreed))
    result = json.loads(done.stdout)
    assert "COM_OBL_RC_ACT: 0 -> 3" in done.stderr
    assert autopilot.vehicle.parameters[RETURNS.name] == (3 if agreed else 0)
    assert {change["written"] for change in result["changes"]} == {agreed}
    assert len(list(Path().glob("*.params"))) == agreed
    assert all(check.keys() == {"name", "level", "detail"} for check in result["checks"])
