import pytest

from companion import Config
from companion.px4.protocol import Command
from tests.helpers import Rig


def switched(**flight):
    return Rig(Config(flight={"switch_channel": 9, **flight}))


def hold(rig, pulse, seconds, linked=True):
    for _ in range(round(10 * seconds)):
        rig.hear("RC_CHANNELS_OVERRIDE", target_system=1, chan9_raw=pulse)
        if linked:
            rig.autopilot.vehicle.move_sticks(0.0, 0.0)
        rig.run(0.1)
    return rig.status.vehicle.switch


def check(rig):
    return next(each for each in rig.status.findings if each.name == "switch")


def test_until_it_is_heard_the_configured_mode_holds_and_the_check_says_so():
    rig = switched().run(4.0)
    assert (rig.status.vehicle.switch, rig.status.reason) == (None, None)
    assert "channel 9 has not been heard" in check(rig).detail
    assert hold(rig, 2000, 2.0) is True
    assert check(rig).level == "ok"
    assert rig.texts == ["NPVO ready, guard mode"]


def test_each_change_is_told_once():
    rig = switched().run(4.0)
    for pulse in (1000, 2000, 1000):
        hold(rig, pulse, 4.0)
    off, on = "NPVO switched off: advise mode, not protected", "NPVO switched on: guard mode"
    assert rig.texts[1:] == [off, on, off]
    assert (rig.status.reason, check(rig).level) == ("switched off", "warn")


@pytest.mark.parametrize("pulse", [1500, 0, 65535])
def test_the_middle_and_unknown_values_change_nothing(pulse):
    rig = switched()
    assert (hold(rig, 2000, 4.0), hold(rig, pulse, 3.0)) == (True, True)
    assert (hold(rig, 1000, 3.0), hold(rig, pulse, 3.0)) == (False, False)


def test_it_waits_for_as_long_as_px4_takes_to_notice_a_lost_link():
    rig = switched()
    rig.autopilot.vehicle.parameters["COM_RC_LOSS_T"] = 3.0
    assert hold(rig, 2000, 5.0) is True
    assert hold(rig, 1000, 8.0, linked=False) is True
    assert hold(rig, 1000, 8.0) is False


def test_its_stream_is_asked_for_also_where_others_are_turned_off():
    orders = [m for m in switched(trim_streams=True).run(4.0).sent if m.name == "COMMAND_LONG"]
    asked = (m for m in orders if m["command"] == Command.SET_MESSAGE_INTERVAL)
    assert {m["param1"]: m["param2"] for m in asked}[65] == 200_000


@pytest.mark.parametrize("phase", [0.0, 0.5, 1.0, 1.5])
@pytest.mark.parametrize("seconds", [1.2, 2.4, 4.0])
def test_a_flicker_of_the_rc_link_that_moves_the_switch_changes_nothing(phase, seconds):
    rig = switched()
    hold(rig, 2000, 5.0 + phase)
    seen = [hold(rig, 1000, 0.1, linked=False) for _ in range(round(10 * seconds))]
    seen += [hold(rig, 2000, 0.1) for _ in range(40)]
    assert all(seen)
