"""The API for test scripts, and its pytest plugin as a user's own project meets it."""

import asyncio
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from companion import InputError
from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from sitl.bench import setup
from sitl.bench.options import with_px4_if_found
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.bench.stage import Stage
from sitl.scenarios.scenario import Scenario
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import StandIn
from sitl.testing import Bench, Item, WaitTimeoutError
from tests.helpers import as_real, cli, hovering_stand_in, serving

EXAMPLE = Path(__file__).parents[2] / "examples" / "test_flight.py"
MISSION = [Item("NAV_TAKEOFF", position=(0, 0, -10)), (200, 0, -10)]


def pytest_of_a_user(script, *options, code=0):
    """In a folder with no configuration, and without pytest-asyncio."""
    Path("test_mine.py").write_text(script)
    command = [sys.executable, "-m", "pytest", "-p", "no:asyncio", "-rs", "test_mine.py", *options]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


FAILING = """
async def test_that_fails(bench):
    await bench.start([(50, 0, -10)])
    await bench.take_off()
    await bench.until("the moon", lambda: bench.vehicle.height > 1e6, timeout=2)
"""


def test_the_example_passes_and_a_failed_test_leaves_its_log_and_report():
    said = pytest_of_a_user(EXAMPLE.read_text() + FAILING, code=1)
    assert "1 failed, 2 passed" in said
    assert "Flown on the stand-in autopilot (not PX4), fast simulator." in said
    assert "waited 2 s for the moon, but the vehicle is armed in mission mode" in said
    log, report = (Path(re.search(rf"^{what}: (.*)$", said, re.M)[1]) for what in ("Log", "Report"))
    assert log.stat().st_size > 0
    assert '"title":"test_that_fails"' in report.read_text()
    assert list(Path("out").rglob("report.html")) == [report.relative_to(Path.cwd())]


def test_the_example_passes_unchanged_on_px4(px4_build):
    said = pytest_of_a_user(EXAMPLE.read_text(), "--autopilot", "px4")
    assert f"Flown on PX4 SITL in {px4_build}." in said


HOP = """
import asyncio

async def test_hop(bench):
    await bench.start([(0, 0, -3)], parameters={"MPC_XY_CRUISE": 3})
    await bench.take_off()
    before = len(bench.track)
    await asyncio.sleep(0.5)
    assert len(bench.track) > before, "the links are served while a script awaits its own things"
    assert bench.autopilot == "external"

async def test_hang(bench):
    await bench.start(config={"gamma": 0.9})
"""


def test_a_script_flies_a_flight_controller_and_puts_it_back(pty):
    (device, read, write), autopilot = pty, StandIn(1, HOME)
    before = dict(autopilot.vehicle.parameters)
    with serving(autopilot, read, write):
        said = pytest_of_a_user(HOP, f"--autopilot=serial://{device}:921600", "--remote-app")
    assert "1 passed, 1 skipped" in said
    assert "needs the app local" in said
    vehicle = autopilot.vehicle
    assert (vehicle.armed, vehicle.parameters, vehicle.navigator.mission.items) == (
        False,
        before,
        (),
    )


INSISTING = """
async def test_that_insists(bench):
    try:
        await bench.start()
    finally:
        await bench.set_mode("land")
"""


@pytest.mark.parametrize(
    ("alter", "cause"),
    [(as_real, "--allow-real-vehicle"), (lambda message: message, "already armed")],
    ids=["real", "simulated"],
)
def test_a_script_leaves_a_vehicle_that_is_flying_untouched(pty, alter, cause):
    (device, read, write), autopilot = pty, hovering_stand_in()
    with serving(autopilot, read, write, alter) as received:
        options = f"--autopilot=serial://{device}:921600", "--remote-app"
        assert cause in pytest_of_a_user(INSISTING, *options, code=1)
    asked = {message["command"] for message in received if message.name == "COMMAND_LONG"}
    assert asked == {Command.SET_MESSAGE_INTERVAL, Command.REQUEST_MESSAGE}
    assert {m.name for m in received} == {"HEARTBEAT", "COMMAND_LONG", "PARAM_REQUEST_READ"}
    assert (autopilot.vehicle.mode, autopilot.vehicle.landed_state) == (Mode.HOLD, protocol.IN_AIR)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--autopilot=fats"], "choose fast, stand-in, px4"),
        (["--autopilot=udpin://127.0.0.1:1", "-n2"], "one test at a time"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    assert cause in pytest_of_a_user(FAILING, *options, code=4)


async def test_a_timeout_says_what_was_awaited_and_what_was_seen(bench):
    await bench.start(MISSION)
    with pytest.raises(WaitTimeoutError) as caught:
        await bench.until("a takeover", lambda: bench.takeovers, timeout=1.5)
    assert str(caught.value).startswith(
        "waited 1.5 s for a takeover, but the vehicle is disarmed in hold mode, at item 0, 0 m"
    )
    assert "'NPVO ready, guard mode' at" in str(caught.value)


async def test_tasks_share_one_clock(bench):
    async def wake_after(seconds):
        await bench.sleep(seconds)
        return bench.time

    await bench.start()
    start = bench.time
    times = await asyncio.gather(*map(wake_after, (1.0, 3.0, 2.0)))
    assert times == pytest.approx([start + 1.0, start + 3.0, start + 2.0], abs=0.06)


async def test_mistakes_in_a_script_name_their_cause(bench):
    with pytest.raises(InputError, match=r"first await bench\.start"):
        await bench.take_off()
    await bench.start()
    for mistake, cause in [
        (bench.start, "already been started"),
        (bench.take_off, "no mission"),
        (lambda: bench.set_mode("mission"), "refused mission mode"),
        (lambda: bench.set_mode("loiter"), "'hold'"),
        (lambda: bench.goto((10, 0, 20)), "third number is down"),
        (lambda: bench.upload([(10, 0)]), "three numbers"),
        (lambda: bench.upload("absent.plan"), "No such file"),
        (lambda: bench.set_parameters({"NO_SUCH": 1}), "no parameter NO_SUCH"),
        (lambda: bench.inject("link-dorp"), "did you mean 'link-drop'"),
        (lambda: bench.set_parameters({"RTL_TYPE": "two"}), "RTL_TYPE"),
        (lambda: bench.sleep("1"), "0 or more seconds"),
        (lambda: bench.until("the end", bench.mission_completed), "plain function"),
        (lambda: bench.until("the end", bench.arm), "plain function"),
        (lambda: bench.upload([Item("NAV_DELAY", 30)]), "list of numbers"),
        (lambda: bench.finish(takeover=(1, 2)), "did you mean 'takeovers'"),
    ]:
        with pytest.raises(InputError, match=cause):
            await mistake()
    await bench.finish()
    with pytest.raises(InputError, match="the flight is over"):
        await bench.sleep(1)


async def test_a_plan_file_is_flown_about_the_vehicles_own_home(bench):
    item = {
        "type": "SimpleItem",
        "command": 16,
        "frame": 3,
        "params": [0, 0, 0, None, 50.0002, 9, 8],
    }
    mission = {"plannedHomePosition": [50.0, 9.0, 100.0], "items": [item]}
    Path("far.plan").write_text(json.dumps({"mission": mission}))
    await bench.start("far.plan")
    await bench.take_off()
    await bench.until("the end", lambda: bench.mission_completed)
    assert math.dist(bench.vehicle.position, (22.2, 0.0, -8.0)) < 2.5


async def test_a_hold_in_the_middle_of_a_loop_is_not_the_missions_end(bench):
    await bench.start([MISSION[0], (5, 0, -10), (20, 0, -10), Item("DO_JUMP", (1, 1))])
    await bench.take_off()
    await bench.until("the far end", lambda: bench.vehicle.position[0] > 17)
    await bench.until("the second lap", lambda: bench.vehicle.item == 1)
    await bench.set_mode("hold")
    assert not bench.mission_completed
    await bench.set_mode("mission")
    await bench.until("the end", lambda: bench.mission_completed, 30)


async def test_an_error_in_the_flight_without_traffic_says_so(bench):
    async def flight(bench):
        await bench.start()
        await bench.until("a takeover", lambda: bench.takeovers, 1)

    with pytest.raises(WaitTimeoutError, match="which has no traffic and no app: waited 1 s"):
        await bench.compare(flight)
    assert (bench._stage.setup.out / "without-traffic" / "track.csv").is_file()


def test_a_scenario_whose_reference_cannot_end_is_refused():
    steps = [{"type": "wait", "until": "takeover"}]
    mission, expect = {"waypoints": [(9, 0, -5)]}, {"same_work": True}
    flight = Scenario(mission=mission, steps=steps, duration=5, expect=expect)
    with pytest.raises(InputError, match="no traffic and no app: the time ran out in step 1"):
        run(flight, Setup(Path("out"), fast=True))


def test_an_interrupt_does_not_keep_a_vehicle_from_being_put_back(pty):
    (device, read, write), autopilot, interrupts = pty, StandIn(1, HOME), []
    before = dict(autopilot.vehicle.parameters)

    def interrupt_once(stage):
        if stage.phase == "returning home" and not interrupts:
            interrupts.append(stage.now)
            raise KeyboardInterrupt

    serial = Setup(Path("out"), connect=f"serial://{device}:921600", remote_app=True)
    stage = Stage(serial, interrupt_once)
    with serving(autopilot, read, write):
        asyncio.run(Bench(stage).start(MISSION))
        assert autopilot.vehicle.parameters != before
        with pytest.raises(KeyboardInterrupt):
            stage.close()
    assert (autopilot.vehicle.parameters, autopilot.vehicle.navigator.mission.items) == (before, ())


def test_a_vehicles_own_rally_points_are_put_back(pty):
    device, read, write = pty
    autopilot = StandIn(1, HOME)
    own = Item("NAV_RALLY_POINT", (0, 0, 0, 0), (-70, 0, 0)).fields(HOME) | {"seq": 0}
    autopilot.store(protocol.RALLY, [Message("MISSION_ITEM_INT", own)])
    stage = Stage(Setup(Path("out"), connect=f"serial://{device}:921600", remote_app=True))
    with serving(autopilot, read, write):
        asyncio.run(Bench(stage).start(MISSION, rally=[(0, 50, 0)]))
        assert autopilot.vehicle.navigator.rally == [pytest.approx((0, 50, 0), abs=0.1)]
        stage.close()
    assert autopilot.vehicle.navigator.rally == [pytest.approx((-70, 0, 0), abs=0.1)]


LOOP = [*MISSION[:1], (40, 0, -10), (40, 40, -14), Item("DO_JUMP", (1, 1)), (-200, 40, -14)]


@pytest.mark.parametrize(
    "order",
    [
        lambda bench: bench.sleep(22),  # into the second lap
        lambda bench: bench.set_speed(8),
        lambda bench: bench.goto((0, 300, -30), speed=3),
        lambda bench: bench.offboard(velocity=(2, 2, -0.5)),
        lambda bench: bench.set_mode("hold"),
    ],
    ids=["loop", "speed", "goto", "velocity", "hold"],
)
async def test_an_aircraft_meets_the_vehicle_when_and_where_it_was_told_to(bench, order):
    await bench.start(LOOP, config={"flight": {"mode": "advise"}})
    await bench.take_off()
    await order(bench)
    added = bench.time
    bench.meet("a", 25, bearing=-70, speed=20, offset=(0, 0, -1))
    await bench.sleep(27)
    result = await bench.finish()
    (approach,) = result.closest_approaches
    assert approach.time + bench.time - result.duration == pytest.approx(added + 25, abs=0.5)
    assert (approach.horizontal < 5.0, approach.vertical) == (True, pytest.approx(1.0, abs=0.7))


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Where PX4's package would be, with nothing installed yet."""
    monkeypatch.delenv("PX4_BUILD", raising=False)
    monkeypatch.setattr(setup, "PACKAGE", tmp_path / "opt" / "px4")
    return setup.PACKAGE


def laid_out(folder):
    (folder / "etc").mkdir(parents=True)
    (folder / "bin").mkdir()
    (folder / "bin" / "px4").touch()
    return folder


def test_px4_is_found_without_being_told_unless_the_stand_in_is_chosen(package, monkeypatch):
    def chosen(stand_in=False, **options):
        return with_px4_if_found(Setup(Path("out"), **options), stand_in).px4

    assert chosen() is None
    assert laid_out(package) == chosen()
    monkeypatch.setenv("PX4_BUILD", str(laid_out(Path("build"))))
    assert chosen() == Path("build")
    assert [chosen(True), chosen(fast=True), chosen(px4_version="1.14")] == [None] * 3
    monkeypatch.setenv("PX4_BUILD", "elsewhere")
    with pytest.raises(InputError, match="PX4_BUILD is elsewhere"):
        chosen()


def test_px4_flies_from_the_layout_of_its_package(px4_build, tmp_path):
    """The package has only bin/ and etc/, and none of the other files of a build."""
    for part in ("bin", "etc"):
        shutil.copytree(px4_build / part, tmp_path / "px4" / part, symlinks=True)
    Path("hop.toml").write_text("mission.waypoints = [[15, 0, -5]]")
    done = cli(
        "npvo-sitl", "run", "hop.toml", env=os.environ | {"PX4_BUILD": str(tmp_path / "px4")}
    )
    assert done.stdout.splitlines()[-1].startswith(
        f"PASSED on PX4 SITL in {tmp_path / 'px4'}, PX4 1."
    )
