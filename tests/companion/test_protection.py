"""The one value that says how far the vehicle is protected, and the views that show it."""

import pytest
from rich.console import Console

from companion import Config
from companion.page.state import state_of
from companion.px4.modes import Mode
from companion.status.activity import activity
from companion.status.panel import panel
from companion.status.speech import spoken
from sitl.bench.relay import requested_mode
from sitl.standin.autopilot import ONBOARD
from tests.companion.conflicts import drone_passes
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import listening, play
from tests.helpers import Rig

HEALTHY = nmea("PFLAU,0,1,1,1,0,,0,,")


class Journal(list):
    fault = None

    def __bool__(self):
        return True

    def write(self, topic, time, entry):
        if topic == "protection":
            self.append(entry)

    def wants_new_part(self, now, armed):
        return False


def shown(rig):
    """Returns the page's banner, once the terminal is seen to say the same."""
    headline = state_of(rig.config, rig.status, [], [])["headline"]
    console = Console(record=True, width=100)
    console.print(panel(rig.status, "metres"))
    assert console.export_text().startswith("{title}: {why}".format(**headline))
    return tuple(headline.values())


def test_every_view_says_why_the_vehicle_is_not_protected():
    rig = Rig(journal=(log := Journal()))
    assert shown(rig.run(4.0))[:2] == ("ok", "Protected")
    vehicle = rig.autopilot.vehicle
    assert shown(rig.fly_by_hand().run(4.0)) == ("fail", "Not protected", "position mode")
    assert rig.texts[-1] == "NPVO not protected: position mode"
    assert (log[-1]["level"], log[-1]["why"]) == ("not_protected", "position mode")
    assert activity(rig.status) == "PX4 is in position mode"
    vehicle.disarm()
    assert shown(rig.run(2.0)) == ("warn", "On the ground", "protected once it flies")
    vehicle.parameters["COM_OBL_RC_ACT"] = 0
    assert shown(rig.run(12.0))[2] == "check COM_OBL_RC_ACT fails"
    rig.passes = lambda message: False
    assert shown(rig.run(3.0))[2] == "no link to PX4"
    assert shown(Rig(Config(flight={"mode": "advise"})).run(4.0))[2] == "advise mode"


@pytest.mark.parametrize(
    ("module", "banner", "text"),
    [
        (False, ("fail", "Not protected"), "not protected: no receiver works"),
        (True, ("warn", "Partly protected"), "partly protected: receiver flarm is out"),
    ],
)
def test_a_flarm_that_hangs_with_its_connection_open_does_not_protect(module, banner, text):
    rig = listening("flarm")
    rig.module = module
    play(rig, [HEALTHY] * 3)
    assert shown(rig)[0] == "ok"
    play(rig, [b""] * 6)
    assert (shown(rig)[:2], f"NPVO {text}" in rig.texts) == (banner, True)
    play(rig, [HEALTHY] * 4)
    assert (shown(rig)[0], "NPVO ready, guard mode" in rig.texts[-2:]) == ("ok", True)


def test_a_receiver_that_is_quiet_in_an_empty_sky_still_protects_while_it_is_connected():
    play(rig := listening("sbs"), [b""] * 15)
    assert shown(rig)[0] == "ok"


def test_a_refusal_is_never_shown_as_avoiding_and_stands_until_px4_gives_control():
    rig = Rig().run(3.0)
    send, run, seen = rig.autopilot.send, rig.run, []

    def refusing(link, message):
        if link != ONBOARD or requested_mode(message) is not Mode.OFFBOARD:
            send(link, message)

    def watched(seconds):
        for _ in range(round(seconds / 0.25)):
            seen.append((shown(run(0.25))[0], activity(rig.status)))

    rig.autopilot.send, rig.run = refusing, watched
    drone_passes(rig, seconds=30)
    assert not any(words.startswith(("Avoiding", "The app is handing")) for _, words in seen)
    asking = [look for look, words in seen if words.endswith("asking for control")]
    assert (asking[0], set(asking)) == ("warn", {"warn", "fail"})
    assert shown(rig) == ("fail", "Not protected", "PX4 denied offboard")
    assert all("not avoiding" in text for text in rig.texts if "s: " in text)
    rig.autopilot.send = send
    drone_passes(rig, seconds=8, ICAO_address=7)
    assert (seen[-1][0], seen[-1][1].startswith("Avoiding")) == ("ok", True)


def test_a_climb_and_a_descent_are_called_what_they_are():
    rig = Rig(height=0.0)
    vehicle = rig.autopilot.vehicle
    vehicle.disarm()
    rig.run(4.0)
    vehicle.take_off((0.0, 0.0, -60.0))
    vehicle.arm()
    assert shown(rig.run(12.0))[1] == "Protected"
    assert activity(rig.status) == "PX4 is taking off, in takeoff mode"
    rig.run(30.0).autopilot.vehicle.choose(Mode.LAND)
    assert shown(rig.run(4.0))[1] == "Protected"
    assert activity(rig.status) == "PX4 is landing, in land mode"


def test_the_log_does_not_let_a_stall_pass_for_protection():
    rig = Rig(journal=(log := Journal())).run(4.0)
    rig.now += 2.0
    rig.run(0.05)
    assert "the app stalled" in [each["why"] for each in log]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "traffic NE 1.2km +30m 45s: moving SW",
            "traffic north east 1.2 kilometres 30 metres above, 45 seconds: moving south west",
        ),
        (
            "traffic W 2.5nm -400ft 9s: climbing",
            "traffic west 2.5 miles 400 feet below, 9 seconds: climbing",
        ),
        ("FLARM alarm 3 80m alt?: cannot", "FLARM alarm 3 80 metres height unknown,: cannot"),
        ("traffic N123SE: conflict", "traffic N123SE: conflict"),
    ],
)
def test_an_alert_is_spelt_out_for_the_voice(text, words):
    assert spoken(text) == words
