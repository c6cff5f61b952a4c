"""Hardware-in-the-loop, with a stand-in at the far end of a pseudo-terminal."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from companion.px4 import protocol
from sitl.simulation.earth import HOME
from sitl.standin import guidance
from sitl.standin.autopilot import StandIn
from tests.helpers import as_real, cli, serving

HOP = """
duration = 30
mission.waypoints = [[8, 0, -5]]
"""
AVOID = """
duration = 3
mission.waypoints = [[90, 0, -12]]
expect = { mission = false, separation = false, takeovers = [1, 1], alerts = ["traffic near"] }
[[intruders]]
name = "near"
position = [25, 0, -12]
motion.type = "hovering"
reports_velocity = true
"""


@pytest.mark.parametrize(
    ("text", "options", "skipped"),
    [(AVOID, [], "two-apps"), (HOP, ["--remote-app"], "app-hang")],
    ids=["local", "remote"],
)
def test_the_script_flies_over_serial_writes_junit_and_puts_the_vehicle_back(
    pty, tmp_path, text, options, skipped
):
    (device, read, write), autopilot = pty, StandIn(1, HOME)
    autopilot.vehicle.parameters["RTL_RETURN_ALT"] = 3.0
    autopilot.vehicle.parameters["MPC_LAND_SPEED"] = guidance.DESCENT
    before = dict(autopilot.vehicle.parameters)
    (tmp_path / "short.toml").write_text(text)
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    with serving(autopilot, read, write) as received:
        command = [
            Path(__file__).parents[2] / "scripts" / "hil",
            f"{device}:921600",
            "short.toml",
            skipped,
            *options,
        ]
        done = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | path, timeout=600
        )
    assert done.returncode == 0, done.stdout + done.stderr
    suite = ElementTree.parse(tmp_path / "out" / "hil" / "junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("failures", "errors")] == ["0", "0"]
    unjudged = ["separation", "airspace", "shown", "addressing", "app"] if options else []
    assert [case.get("name") for case in suite.findall("testcase[skipped]")] == [
        *(f"short: {check}" for check in unjudged),
        skipped,
    ]
    assert any(message.component == protocol.COMPANION_COMPONENT for message in received) == (
        not options
    )
    vehicle = autopilot.vehicle
    assert (vehicle.armed, vehicle.parameters, vehicle.navigator.mission.items) == (
        False,
        before,
        (),
    )


def test_a_vehicle_of_another_airframe_is_refused(pty):
    device, read, write = pty
    with serving(StandIn(1, HOME, airframe="plane"), read, write) as received:
        done = cli("npvo-sitl", "run", "head-on", "--connect", f"serial://{device}:921600", code=2)
    assert "airframe = 'multicopter', but system 1 is a plane" in done.stderr
    assert "PARAM_SET" not in {message.name for message in received}


def test_a_vehicle_that_is_not_a_simulation_is_left_untouched(pty):
    device, read, write = pty
    with serving(StandIn(1, HOME), read, write, as_real) as received:
        done = cli("npvo-sitl", "run", "head-on", "--connect", f"serial://{device}:921600", code=2)
    assert "--allow-real-vehicle" in done.stderr
    assert {message.name for message in received} == {
        "HEARTBEAT",
        "COMMAND_LONG",
        "PARAM_REQUEST_READ",
    }
    assert {m["command"] for m in received if m.name == "COMMAND_LONG"} == {511, 512}
