"""A receiver that cannot work says so, and one that can is believed."""

import pytest

from companion import Config
from companion.app.cli import flight_config
from companion.pipeline import Startup
from companion.px4 import wire
from companion.px4.message import Message
from companion.runtime.surroundings import _receiver_findings
from companion.traffic.health import ReceiverHealth
from companion.traffic.sighting import FOOT
from sitl.bench.formats import gdl90
from sitl.standin.streams import GEOID
from tests.companion.traffic import transponders
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import LEVEL, adsb, flarm, garmin, head_on, listening, play
from tests.helpers import Rig
from tests.home import HOME

HEALTHY = {
    "flarm": flarm(9000.0, 30.0, 0),
    "gdl90": garmin(9000.0, 30.0, LEVEL) + gdl90.heartbeat(),
    "mavlink": adsb(9000.0, 30.0, LEVEL)
    + wire.Writer().encode(wire.complete(Message("HEARTBEAT", {"type": 27}, 9, 156))),
}
FAILED = wire.complete(Message("HEARTBEAT", {"type": 27, "system_status": 5}, 9, 156))


def airplane(**fields):
    return head_on(lambda n, v: adsb(n, v, LEVEL, **fields), 5000.0, 50.0, 6)


@pytest.mark.parametrize(
    ("format", "seconds", "fault"),
    [
        ("flarm", [nmea("PFLAU,0,0,0,1,0,,0,,")], "has no fix"),
        ("flarm", [nmea("PFLAE,A,3,41"), nmea("PFLAU,0,0,2,1,0,,0,,")], "has fatal error 41"),
        ("flarm", [HEALTHY["flarm"].split(b"\n")[0] * 60], "sends no FLARM data"),
        ("gdl90", [gdl90.heartbeat(0x01)], "has no fix"),
        ("gdl90", [gdl90.heartbeat(0xC1)], "reports a fault"),
        ("mavlink", [wire.Writer().encode(FAILED)], "reports a fault"),
        ("flarm", [nmea("PFLAU,0,1,1,1,0,,0,,") + b"$PFLAA*00\n" * 3] * 9, "discards every report"),
        ("mavlink", airplane(flags=0), "discards every report"),
        ("mavlink", airplane(tslc=255), "discards every report"),
    ],
)
def test_a_receiver_that_cannot_work_is_not_ok_until_it_does(format, seconds, fault):
    rig = listening(format)
    play(rig, seconds)
    assert f"NPVO receiver {format} {fault}" in rig.texts
    assert rig.status.picture.blind
    (finding,) = _receiver_findings(rig.config, rig.status.picture.receivers, [])
    assert (finding.level, fault in finding.detail) == ("fail", True)
    play(rig, [HEALTHY[format]] * 5)
    assert f"NPVO receiver {format} heard again" in rig.texts


def test_discarding_is_told_of_the_autopilots_link_too():
    rig = Rig().run(3.0)
    transponders.approach(rig, LEVEL, flags=0)
    assert "NPVO receiver autopilot discards every report" in rig.texts


@pytest.mark.parametrize(
    ("format", "seconds"),
    [
        ("flarm", [nmea("PFLAE,A,2,81") + nmea("PFLAU,0,1,1,1,0,,0,,")]),
        ("flarm", [nmea("PFLAU,0,1,1,1,0,,0,,") * 3 + b"$GPGSA*00\n"] * 9),
        ("gdl90", [garmin(9000.0, 30.0, LEVEL) + gdl90.heartbeat(0x01)]),
        ("mavlink", airplane(flags=2, lat=0, lon=0)),
        ("mavlink", [each + HEALTHY["mavlink"] for each in airplane(flags=0)]),
    ],
    ids=[
        "a lesser error",
        "a few corrupt",
        "ADS-B needs no fix",
        "Mode S only",
        "only some are discarded",
    ],
)
def test_one_that_works_raises_no_alert(format, seconds):
    rig = listening(format)
    play(rig, seconds)
    assert rig.status.picture.receivers[format].state == "ok"


@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize("name", [",DD1234", ""])
def test_a_flarm_alarm_reaches_the_operator_unless_the_aircraft_is_tracked(placed, name):
    rig, alarm = listening("flarm"), nmea(f"PFLAU,1,1,2,1,3,0,2,0,80{name}")
    play(rig, [flarm(80.0, 30.0, 0, kind="1") * placed + alarm] * 2)
    assert any("FLARM alarm 3" in text and "80m" in text for text in rig.texts) != placed


def sbs(north, _):
    latitude, longitude, _ = HOME.to_geodetic((north, 0.0, 0.0))
    place = f"{LEVEL / FOOT:.0f},97,180,{latitude},{longitude}"
    return f"MSG,3,1,1,ABC123,1,,,,,,{place},0,,,,,0\n".encode()


@pytest.mark.parametrize("connected", [True, False])
def test_a_conflict_that_ends_unheard_is_not_called_clear_even_if_the_receiver_lives(connected):
    rig = listening("sbs", silent_after=2.0, settings={"flight": {"mode": "advise"}})
    play(rig, head_on(sbs, 300.0, 50.0, 6))
    play(rig, [b"" if connected else b"\n"] * 25)
    assert "NPVO traffic lost, may still be near" in rig.texts
    assert "NPVO clear of conflict" not in rig.texts


def test_another_receivers_silence_does_not_lose_an_aircraft_that_is_still_heard():
    rig = listening("sbs", silent_after=2.0, settings={"flight": {"mode": "advise"}})
    transponders.approach(rig, LEVEL, start=-300.0, seconds=34)
    assert "NPVO clear of conflict" in rig.texts


@pytest.mark.parametrize(("url", "named"), [("udp://:4000", True), ("udp://0.0.0.0:4000", False)])
def test_doctor_names_a_silent_listener_on_loopback(url, named):
    config = Config(traffic={"receivers": [{"format": "gdl90", "source": url}]})
    (finding,) = _receiver_findings(config, {"gdl90": ReceiverHealth("silent")}, [])
    assert ("listens on loopback" in finding.detail) == named


@pytest.mark.parametrize(("text", "told"), [("", True), ("\n# a\n", True), ("version = 1", False)])
def test_with_an_empty_configuration_the_app_says_so_and_never_steers(tmp_path, text, told):
    (path := tmp_path / "a.toml").write_text(text)
    rig = Rig(Config.load(path)).restart(Startup(tuple(flight_config(path)[1]))).run(4.0)
    assert any("configuration file is empty" in text for text in rig.texts) == told
    transponders.approach(rig, LEVEL + GEOID, altitude_type=1, seconds=4)
    assert (rig.control == "active") != told
