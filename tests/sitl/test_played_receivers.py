"""Flights in which the bench plays the app's own receivers."""

import sys
from pathlib import Path

import pytest

from companion import InputError
from companion.recording.reader import Log
from companion.recording.replay import compare
from sitl.bench.formats.table import FORMATS
from sitl.bench.run import run
from sitl.bench.setup import Setup, UnsupportedError
from sitl.scenarios.scenario import Scenario
from sitl.traffic.vias import RECEIVER_VIAS
from tests.sitl.playing import HEARD_VIAS

HEAD_ON = {
    "name": "drone",
    "position": (60, 0, -20),
    "time": 14,
    "motion": {"type": "straight", "velocity": (-8, 0, 0)},
    "reports_velocity": True,
}
# All that is heard over SBS is crewed. This keeps the dodge from it as short as the others.
SMALL_CREWED = {
    "separation_horizontal": 25,
    "separation_vertical": 10,
    "collision_horizontal": 15,
    "collision_vertical": 5,
}
SECOND_VEHICLE = {"name": "other", "start": (0, 900), "waypoints": [(90, 900, -10)], "app": True}


def head_on(via):
    return Scenario(
        mission={"waypoints": [(150, 0, -20)]},
        intruders=[HEAD_ON | {"via": via}],
        config={"crewed": SMALL_CREWED},
        duration=20,
        expect={"mission": False, "takeovers": (1, 3), "no_alerts": ["receiver"]},
    )


@pytest.mark.parametrize("via", HEARD_VIAS)
def test_an_aircraft_in_each_format_is_avoided(via, tmp_path):
    run(head_on(via), Setup(tmp_path, fast=True)).assert_passed()


def test_without_avoidance_that_aircraft_is_met(tmp_path):
    assert run(head_on("flarm"), Setup(tmp_path, fast=True, avoid=False)).separation_lost


@pytest.mark.parametrize("bench_autopilot", ["fast", "stand-in"])
async def test_a_script_uses_every_format_at_once(bench):
    await bench.start(receivers=RECEIVER_VIAS)
    for number, via in enumerate(RECEIVER_VIAS):
        position = (7000 - 500 * number, 0, -200)
        bench.add_intruder(**HEAD_ON | {"name": via, "via": via, "position": position})
    await bench.sleep(8)
    log = Log(Path((await bench.finish()).log))
    assert len({report["id"] for _, report in log.entries("report")}) == len(RECEIVER_VIAS)
    assert compare(log).same


async def test_every_receiver_works_in_an_empty_sky_until_it_is_silenced(bench):
    def said():
        return {alert.text for alert in bench.alerts if "receiver bench" in alert.text}

    await bench.start(receivers=RECEIVER_VIAS)
    await bench.sleep(15)
    assert not said()
    await bench.inject("traffic-silence", duration=40)
    await bench.sleep(55)
    for played in FORMATS.values():
        for news in ("silent", "heard again"):
            assert any(f"receiver {played.receiver} {news}" in text for text in said())


def test_another_vehicles_app_does_not_wait_for_the_ownships_receivers(tmp_path):
    scenario = Scenario(
        mission={"waypoints": [(90, 0, -10)]},
        receivers=["gdl90"],
        vehicles=[SECOND_VEHICLE],
        duration=10,
    )
    stages = set()
    run(scenario, Setup(tmp_path, fast=True), stages.add)
    alerts = stages.pop().stations[1].record.alerts
    assert alerts
    assert not any("receiver" in alert.text for alert in alerts)


async def test_a_script_is_told_why_an_intruder_cannot_be_sent(bench):
    await bench.start(receivers=["sbs"])
    with pytest.raises(InputError, match=r"use bench.start\(receivers=\['flarm'\]\)"):
        bench.add_intruder(**HEAD_ON, via="flarm")
    with pytest.raises(InputError, match="address 1, which is an autopilot's"):
        bench.add_intruder(**HEAD_ON, via="telemetry", address=1)


@pytest.mark.parametrize("via", ["beast", "avr"])
def test_mode_s_names_the_extra_that_it_needs(via, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rs1090", None)
    monkeypatch.delitem(sys.modules, "companion.traffic.formats.modes", raising=False)
    with pytest.raises(InputError, match=rf"via '{via}' needs rs1090 .* '\.\[modes\]'"):
        run(head_on(via), Setup(tmp_path, fast=True))


def test_a_remote_app_cannot_be_given_a_receiver(tmp_path):
    setup = Setup(tmp_path, connect="udpin://127.0.0.1:14550", remote_app=True)
    with pytest.raises(UnsupportedError, match="straight to the app"):
        setup.check_scenario(Scenario(mission={"waypoints": [(9, 0, -9)]}, receivers=["flarm"]))
