"""The switch on the transmitter, flown."""

import pytest

from tests.sitl.interrupting import airborne, hand_back

on_both = pytest.mark.both_autopilots
SWITCHED = {"config": {"flight": {"switch_channel": 7}}, "parameters": {"COM_RCL_EXCEPT": 7}}
OFF, ON = "NPVO switched off: advise mode, not protected", "NPVO switched on: guard mode"


def told(bench):
    return [alert.text for alert in bench.alerts if alert.text in (OFF, ON)]


@on_both
async def test_off_only_warns_and_on_avoids_again(bench):
    await airborne(bench, 30, (900, 0, -30), **SWITCHED)
    await bench.set_switch(False)
    await bench.until("the announcement", lambda: told(bench), timeout=4)
    bench.meet("first", 14, judged=False)
    await bench.sleep(20)
    assert not bench.takeovers
    assert "NPVO not avoiding: switched off" in [alert.text for alert in bench.alerts]
    await bench.set_switch(True)
    bench.meet("second", 16)
    await hand_back(bench)
    assert told(bench) == [OFF, ON]
    assert bench.vehicle.mode == "mission"
    (await bench.finish()).assert_passed()


@on_both
async def test_losing_the_link_changes_nothing_though_the_receiver_moves_the_channel(bench):
    await airborne(bench, 30, (900, 0, -30), **SWITCHED)
    await bench.set_switch(True)
    await bench.sleep(5)
    await bench.inject("rc-loss", duration=25)
    bench.meet("drone", 16)
    await hand_back(bench)
    assert told(bench) == []
    await bench.set_switch(False)
    await bench.until("the announcement", lambda: told(bench), timeout=30)
    await bench.sleep(3)
    await bench.inject("rc-loss")
    await bench.sleep(6)
    assert told(bench) == [OFF]
    (await bench.finish()).assert_passed()


@on_both
async def test_switching_off_in_a_manoeuvre_never_hands_back_into_the_traffic(bench):
    await airborne(bench, 30, (900, 0, -30), **SWITCHED)
    await bench.set_switch(True)
    bench.meet("drone", 20, speed=3, judged=False)
    await bench.until("a takeover", lambda: bench.takeovers)
    await bench.set_switch(False)
    await bench.until("the end of it", lambda: not bench.vehicle.app_in_control, timeout=4)
    await bench.sleep(3)
    assert bench.vehicle.mode == "hold"
    assert told(bench) == [OFF]
    assert "NPVO way on is not clear: holding" in [alert.text for alert in bench.alerts]
    assert len(bench.takeovers) == 1
