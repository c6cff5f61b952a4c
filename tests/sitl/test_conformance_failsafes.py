"""Holds the stand-in's failsafes to PX4's: each script runs on both, and must see the same thing.

The app only advises here. An offboard program takes over in its place.
"""

import struct
from itertools import groupby, pairwise

import pytest

from companion.px4.modes import Mode
from sitl.standin.events import event_id
from sitl.standin.hazards import Action, Cause
from sitl.testing import Item
from tests.sitl.listening import listen, listen_onboard

pytestmark = pytest.mark.both_autopilots

NO_AVOIDANCE = {"flight": {"mode": "advise"}}
MISSION = [Item("NAV_TAKEOFF", position=(0, 0, -10)), (900, 0, -10)]
LOW_RETURN = {"RTL_RETURN_ALT": 10}
LINK_LOSS = {"NAV_DLL_ACT": 2, "COM_DL_LOSS_T": 5}
LAYOUTS = {  # of the arguments, by the end of the event's name
    "": "<IBB",
    "_hold": "<IBHB",
    "_warn": "<IB",
    "_generic": "<IB",
    "_generic_hold": "<IBH",
    "_generic_warn": "<I",
}
ENDINGS = {event_id(f"commander_failsafe_enter{ending}"): ending for ending in LAYOUTS}


async def fly(bench, transmitter=False, **parameters):
    """Returns the list that collects the autopilot's events."""
    await bench.start(
        MISSION, config=NO_AVOIDANCE, parameters=LOW_RETURN | parameters, transmitter=transmitter
    )
    events = listen(bench, "EVENT")
    await bench.take_off()
    return events


def failsafes(events):
    """For each failsafe event: the end of its name, the intended mode and the other arguments."""
    told = []
    for event in events:
        if (ending := ENDINGS.get(event["id"])) is not None:
            mode, *rest = struct.unpack_from(LAYOUTS[ending], bytes(event["arguments"]))
            told.append((ending, Mode.from_custom(mode).name.lower(), *rest))
    return told


async def shows(bench, mode, failsafe, timeout=20):
    """Returns the time at which the heartbeat first shows both."""
    await bench.until(
        f"{mode} mode {'in' if failsafe else 'without'} a failsafe",
        lambda: (bench.vehicle.mode, bench.vehicle.failsafe) == (mode, failsafe),
        timeout,
    )
    return bench.time


async def keeps(bench, mode, failsafe, seconds):
    start = await shows(bench, mode, failsafe, timeout=2)
    await bench.sleep(seconds)
    seen = {(each.mode, each.failsafe) for each in bench.track if each.time >= start}
    assert seen == {(mode, failsafe)}


def modes_since(bench, time):
    return [mode for mode, _ in groupby(each.mode for each in bench.track if each.time >= time)]


def stop_setpoints(bench):
    """As if the program had died."""
    bench._stage.own.program.stop()


def release(bench):
    return tuple(bench._stage.own.record.version[:2])


async def test_a_lost_link_holds_then_returns_and_can_be_taken_over_twice(bench):
    events = await fly(bench, **LINK_LOSS)
    await bench.inject("ground-link-loss")
    lost = bench.time
    held = await shows(bench, "hold", failsafe=True)
    assert held - lost == pytest.approx(7.0, abs=1.5)
    assert await shows(bench, "return", failsafe=True) - held == pytest.approx(5.0, abs=0.7)
    for _ in range(2):
        await bench.offboard(velocity=(0, 2, 0))
        await keeps(bench, "offboard", failsafe=False, seconds=1)
        await bench.set_mode("return")
        await keeps(bench, "return", failsafe=release(bench) < (1, 15), seconds=1)
    assert failsafes(events) == [
        ("_hold", "mission", Action.RETURN, 5, Cause.LINK_LOSS),
        ("", "mission", Action.RETURN, Cause.LINK_LOSS),
    ]
    assert all((b["sequence"] - a["sequence"]) % 65536 == 1 for a, b in pairwise(events))


@pytest.mark.parametrize(
    ("on_loss", "told"),
    [
        (5, ("", "offboard", Action.RETURN, Cause.LINK_LOSS)),
        (3, ("_generic", "offboard", Action.RETURN)),  # of two equal actions, the later is named
    ],
    ids=["hold", "return"],
)
async def test_lost_setpoints_end_a_takeover_with_a_return_at_once(bench, on_loss, told):
    events = await fly(bench, COM_OBL_RC_ACT=on_loss, **LINK_LOSS)
    await bench.inject("ground-link-loss")
    await shows(bench, "hold", failsafe=True)
    await bench.offboard(velocity=(0, 0, 0))
    await keeps(bench, "offboard", failsafe=False, seconds=6)
    stop_setpoints(bench)
    stopped = bench.time
    await shows(bench, "return", failsafe=True, timeout=2)
    assert modes_since(bench, stopped) == ["offboard", "return"]
    assert failsafes(events)[1:] == [told]


async def test_a_takeover_in_the_first_hold_cancels_the_return(bench):
    await fly(bench, **LINK_LOSS)
    await bench.inject("ground-link-loss")
    await shows(bench, "hold", failsafe=True)
    await bench.offboard(velocity=(0, 0, 0))
    await bench.set_mode("mission")
    await keeps(bench, "mission", failsafe=False, seconds=7)


async def test_once_the_link_is_back_lost_setpoints_only_hold(bench):
    events = await fly(bench, COM_OBL_RC_ACT=5, **LINK_LOSS)
    await bench.inject("ground-link-loss", duration=14)
    await shows(bench, "return", failsafe=True)
    await bench.sleep(4)
    assert bench.vehicle.mode == "return"  # the failsafe outlasts its cause
    await bench.offboard(velocity=(0, 0, 0))
    stop_setpoints(bench)
    await shows(bench, "hold", failsafe=True, timeout=2)
    assert failsafes(events)[-1] == ("_generic", "offboard", Action.HOLD)


async def test_an_emergency_battery_ends_the_takeover_of_a_critical_one(bench):
    levels = {"BAT_LOW_THR": 0.4, "BAT_CRIT_THR": 0.25, "BAT_EMERGEN_THR": 0.1}
    events = await fly(bench, COM_LOW_BAT_ACT=3, **levels)
    await bench.drain_battery(0.33)
    await keeps(bench, "mission", failsafe=False, seconds=4)
    await bench.drain_battery(0.18)
    await shows(bench, "return", failsafe=True)
    await bench.offboard(velocity=(0, 0, 0))
    await keeps(bench, "offboard", failsafe=False, seconds=4)
    await bench.drain_battery(0.04)
    await shows(bench, "land", failsafe=True)
    assert failsafes(events) == [
        ("_hold", "mission", Action.RETURN, 5, Cause.CRITICAL_BATTERY),
        ("", "mission", Action.RETURN, Cause.CRITICAL_BATTERY),
        ("_hold", "offboard", Action.LAND, 5, Cause.EMERGENCY_BATTERY),
        ("", "offboard", Action.LAND, Cause.EMERGENCY_BATTERY),
    ]


async def test_a_lost_transmitter_only_warns_in_a_chosen_return_until_offboard_is_asked_for(bench):
    events = await fly(bench, transmitter=True)
    if release(bench) < (1, 16):
        pytest.skip("before v1.16 the failsafe interrupts a chosen return")
    await bench.until("some way out", lambda: bench.vehicle.position[0] > 45)
    await bench.set_mode("return")
    await bench.inject("rc-loss")
    await keeps(bench, "return", failsafe=False, seconds=7)
    assert failsafes(events) == [("_warn", "return", Cause.RC_LOSS)]
    await bench.offboard(velocity=(0, 0, 0))  # which asks until it gets the mode
    assert failsafes(events)[1:] == [("", "offboard", Action.RETURN, Cause.RC_LOSS)]
    await keeps(bench, "offboard", failsafe=False, seconds=1)


async def test_lost_setpoints_return_without_a_hold_and_their_return_ends_that(bench):
    events = await fly(bench, COM_OBL_RC_ACT=3)
    await bench.offboard(velocity=(5, 0, 0))
    await bench.sleep(3)
    program = bench._stage.own.program
    setpoint = bench._stage.own.ground.requests.commands.setpoint((0.0, 0.0, 0.0))
    stop_setpoints(bench)
    await shows(bench, "return", failsafe=True, timeout=2)
    program.repeat(setpoint, 0.05)
    await shows(bench, "offboard", failsafe=False, timeout=2)
    assert failsafes(events) == [("_generic", "offboard", Action.RETURN)]


async def test_a_second_hold_soon_after_the_first_is_shorter(bench):
    events = await fly(bench, transmitter=True)
    await bench.inject("rc-loss", duration=7)
    await shows(bench, "return", failsafe=True)
    await bench.sleep(3)
    await bench.set_mode("mission")
    await bench.sleep(4)
    await bench.inject("rc-loss")
    await shows(bench, "return", failsafe=True)
    first, second = (told[3] for told in failsafes(events) if told[0] == "_hold")
    assert first == 5
    assert second == 2


async def test_events_can_be_asked_for_again(bench):
    events = await fly(bench)
    current = listen(bench, "CURRENT_EVENT_SEQUENCE")
    errors = listen(bench, "RESPONSE_EVENT_ERROR")
    onboard = listen_onboard(bench, "EVENT")
    await bench.offboard(velocity=(0, 0, 0))
    stop_setpoints(bench)
    await bench.sleep(7)
    (event,) = (each for each in events if each["id"] in ENDINGS)
    assert event in onboard
    assert len(current) in (2, 3)
    assert current[-1]["sequence"] == events[-1]["sequence"]
    station = bench._stage.own
    never = (event["sequence"] + 1000) % 65536
    for sequence in (event["sequence"], never):
        asked = {"first_sequence": sequence, "last_sequence": sequence}
        station.send(station.ground.requests.commands.to_autopilot("REQUEST_EVENT", **asked))
    await bench.sleep(1)
    assert events.count(event) == 2
    assert [error["sequence"] for error in errors] == [never]


async def test_the_heartbeat_of_the_adsb_module_reaches_the_app_unless_it_is_silent(bench):
    await bench.start(config=NO_AVOIDANCE)
    heartbeats = listen_onboard(bench, "HEARTBEAT")

    def from_the_module():
        return [(each.system, each["type"]) for each in heartbeats if each.component == 156]

    await bench.sleep(3.5)
    assert from_the_module()[:3] == [(bench._stage.own.autopilot.system, 27)] * 3
    await bench.inject("traffic-silence")
    await bench.sleep(0.5)
    heartbeats.clear()
    await bench.sleep(2.5)
    assert not from_the_module()
