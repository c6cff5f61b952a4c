"""Three guards that ordinary flights never need. Each test must fail with its guard taken out."""

import math

import pytest

from companion import Config
from companion.control import ending, output
from companion.pipeline import Inputs
from companion.planning.airframes.hover_way import HoverWay
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from sitl.testing import Item
from tests.companion.conflicts import drone_passes
from tests.helpers import Rig

either_way = pytest.mark.parametrize("guarded", [True, False], ids=["intact", "taken out"])


def mode_requests(rig):
    return [message for message in rig.sent if message.fields.get("command") == Command.SET_MODE]


def lose_heartbeats(rig):
    """For less than the time after which the link counts as lost."""
    rig.passes = lambda message: message.name != "HEARTBEAT"


@either_way
def test_a_takeover_does_not_undo_a_mode_that_no_heartbeat_has_shown_yet(guarded, monkeypatch):
    if not guarded:
        monkeypatch.setattr(output, "FRESH_HEARTBEAT", math.inf)
    rig = Rig().run(3.1)
    lose_heartbeats(rig)
    rig.run(0.2).fly_by_hand()
    drone_passes(rig, north=-40.0, seconds=1)
    assert rig.control != "standby"
    assert (rig.autopilot.vehicle.mode is Mode.POSITION) == guarded
    assert (not mode_requests(rig)) == guarded


@either_way
def test_a_hand_back_does_not_undo_a_mode_that_no_heartbeat_has_shown_yet(guarded, monkeypatch):
    if not guarded:
        monkeypatch.setattr(output, "FRESH_HEARTBEAT", math.inf)
    rig = Rig(Config(flight={"shutdown_grace": 0.5})).run(3.0)
    drone_passes(rig, seconds=7)
    assert rig.control == "active"
    # The app must exit, which forces a hand-back while the last heartbeat grows old.
    rig.pipeline.tick(Inputs(rig.now, stops=1))
    lose_heartbeats(rig)
    rig.run(0.3).fly_by_hand()
    assert (rig.run(1.0).autopilot.vehicle.mode is Mode.POSITION) == guarded


@either_way
async def test_an_app_that_must_exit_does_not_resume_into_the_traffic(bench, guarded, monkeypatch):
    if not guarded:
        monkeypatch.setattr(ending, "_exposure", lambda *_: 0.0)
    mission = [Item("NAV_TAKEOFF", position=(0, 0, -20)), (400, 0, -20)]
    await bench.start(mission, config={"flight": {"shutdown_grace": 0.5}})
    await bench.take_off()
    bench.meet("drone", 14)
    await bench.until("a takeover", lambda: bench.vehicle.app_in_control)
    await bench.inject("sigterm")
    await bench.sleep(10)
    assert bench.vehicle.mode == ("hold" if guarded else "mission")
    failures = (await bench.finish(separation=False, app_exit="clean")).failures
    assert [text.partition(":")[0] for text in failures] == ([] if guarded else ["hand_back"])


async def test_it_does_not_hand_back_before_a_turn_into_other_traffic(bench):
    """The way straight on is clear. A helicopter hovers on the leg after the turn."""
    mission = [Item("NAV_TAKEOFF", position=(0, 0, -40)), (125, 0, -40), (125, 400, -40)]
    small = {"separation_horizontal": 60, "collision_horizontal": 30}
    await bench.start(mission, config={"crewed": small})
    helicopter = {"kind": "crewed", "motion": {"type": "hovering"}, "reports_velocity": True}
    await bench.take_off()
    bench.add_intruder(name="heli", position=(125, 135, -40), **helicopter)
    bench.meet("drone", 14)
    await bench.sleep(32)
    (await bench.finish(takeovers=(1, 3))).assert_passed()


@either_way
async def test_a_low_program_is_not_given_a_way_back_through_the_trees(bench, guarded, monkeypatch):
    """From a detour, PX4 would descend to the program's height while it flies back."""
    if not guarded:
        monkeypatch.setattr(HoverWay, "is_back", lambda *_: True)
    small = {"separation_horizontal": 150, "collision_horizontal": 60}
    config = {"flight": {"mode": "filter"}, "crewed": small, "airspace": {"ceiling": 38}}
    await bench.start(config=config)
    await bench.offboard(position=(0, 0, -15))
    await bench.arm()
    await bench.sleep(8)
    bench.meet("airplane", 45, kind="crewed", offset=(0, 0, -40))
    await bench.sleep(50)
    await bench.until("the way back", lambda: math.hypot(*bench.vehicle.position[:2]) < 10)
    failures = (await bench.finish(takeovers=(1, 3))).failures
    assert [text.partition(":")[0] for text in failures] == ([] if guarded else ["airspace"])
