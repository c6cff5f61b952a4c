"""What the report says of a flight, from its log alone."""

import contextlib
import re

import pytest

from companion import Config
from companion.px4.modes import Mode
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.recording.summary import summarise
from sitl.standin.streams import GEOID
from tests.companion.conflicts import drone_passes
from tests.companion.recording.flights import FOLDER
from tests.companion.traffic.samples import nmea
from tests.companion.traffic.senders import play
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import Rig


@pytest.fixture
def told(tmp_path):
    """Flies a rig, and returns the verdict, the answers, and the words of each kind of event."""

    def tell(fly, mode="guard", receivers=(), **options):
        config = Config(recording={"directory": tmp_path}, flight={"mode": mode})
        config = config.changed({"traffic": {"receivers": receivers}})
        with contextlib.closing(Recorder(config)) as recorder:
            fly(Rig(config, recorder, **options).run(3.0))
        summary = summarise(Log(recorder.path))
        answers = " ".join(said.words for _, said in summary["answers"])
        events = [(each["what"], each["words"]) for each in summary["events"]]
        return summary["verdict"], answers, events

    return tell


def test_a_takeover_is_told_with_its_aircraft_its_cost_and_its_end(told):
    verdict, answers, events = told(lambda rig: drone_passes(rig, seconds=45, callsign="KITE"))
    assert verdict == ("Separation kept", "good")
    assert "It took control once. It steered to avoid KITE." in answers
    assert "About 0 s of delay" in answers  # a hover loses no time
    takeover = dict(events)["Takeover"]
    assert re.match(r"The app flew for \d+ s to avoid KITE, by \w+", takeover)
    assert 4.6 < float(re.search(r"went ([\d.]+) m off", takeover)[1]) < 60.0
    assert takeover.endswith("Then it was flown by PX4 in hold mode.")


def test_a_drone_that_passes_directly_below_is_given_its_least_distance(told):
    def fly(rig):
        """It first stays level at 19 m, which is nearer to its separation."""
        places = [(19.0, 0.0)] * 30 + [(19.0, down) for down in (2.0, 4.0, 5.9)]
        for north, down in places + [(16.0 - 4.0 * second, 5.9) for second in range(25)]:
            fields = {"altitude_type": 1, "emitter_type": 14, "flags": 0x13}
            adsb(rig, north, 0.8, LEVEL + GEOID - down, **fields)
            rig.run(1.0)

    assert "6.0 m at the least, which was 0.8 m sideways and 5.9 m in" in told(fly, "advise")[1]


def test_a_collision_is_called_that_with_who_flew_and_why_the_app_did_not(told):
    verdict, answers, events = told(drone_passes, "advise")
    assert verdict == ("Collision", "bad")
    assert "It never had control." in answers
    assert "Flown by PX4 in hold mode. Not protected: advise mode." in dict(events)["Collision"]


@pytest.mark.parametrize("mode", ["guard", "advise"])
def test_a_log_that_ends_in_a_conflict_has_no_outcome(told, mode):
    verdict, _, events = told(lambda rig: drone_passes(rig, seconds=6), mode)
    assert verdict == ("Outcome unknown", "warning")
    assert "the log ends before it was over" in dict(events)["Outcome unknown"]


def test_an_aircraft_that_falls_silent_before_the_pass_has_no_outcome(told):
    def fly(rig):
        drone_passes(rig, seconds=5)
        rig.run(90.0)

    verdict, _, events = told(fly)
    assert verdict.words == "Outcome unknown"
    assert "was missing for a time" in dict(events)["Outcome unknown"]


def test_a_flight_without_its_own_position_has_no_outcome(told):
    def fly(rig):
        drone_passes(rig, north=300.0, seconds=3)
        rig.passes = lambda message: message.name != "GLOBAL_POSITION_INT"
        rig.run(10.0)

    verdict, answers, _ = told(fly)
    assert verdict.words == "Outcome unknown"
    assert "It is not known how close any traffic came" in answers


def test_an_alarm_with_no_bearing_is_an_encounter(told):
    def fly(rig):
        play(rig, [nmea("PFLAU,1,1,2,1,3,,2,0,80")] * 3 + [nmea("PFLAU,0,1,1,1,0,,0,,")] * 8)

    verdict, _, events = told(fly, "advise", [{"format": "flarm", "source": "unused"}])
    assert verdict.words == "Outcome unknown"
    assert "since it had no bearing" in dict(events)["Outcome unknown"]


def test_a_cost_that_the_log_does_not_hold_is_not_given_as_zero():
    answers = dict(summarise(Log(FOLDER / "takeover.mcap"))["answers"])
    assert answers["What did it cost?"].words.startswith("This log does not give the cost")


def test_an_aircraft_with_no_height_is_neither_a_collision_nor_kept_clear_of(told):
    _, _, events = told(lambda rig: drone_passes(rig, seconds=40, flags=0x8D), "advise")
    assert "its height was in doubt" in dict(events)["Outcome unknown"]


def test_what_passes_a_vehicle_on_the_ground_is_no_encounter(told):
    def fly(rig):
        rig.autopilot.vehicle.disarm()
        for second in range(25):
            fields = {"altitude_type": 1, "emitter_type": 14, "flags": 0x13}
            adsb(rig.run(1.0), 80.0 - 8.0 * second, 0.0, LEVEL + GEOID - 57.0, **fields)

    assert told(fly, height=0.0)[0].words == "No traffic was met in flight"


def test_an_override_is_told(told):
    def fly(rig):
        drone_passes(rig, seconds=8)
        rig.fly_by_hand().run(5.0).autopilot.vehicle.choose(Mode.HOLD)

    _, answers, events = told(fly)
    assert "It was overridden. Then it was flown by the pilot" in dict(events)["Takeover"]
    assert "did not go on as before" in answers
    assert "position mode" in dict(events)["Not protected"]


def test_two_passes_of_one_aircraft_are_two_encounters_and_namesakes_are_told_apart(told):
    def fly(rig):
        for address in (1, 1, 2):
            drone_passes(rig, seconds=40, ICAO_address=address, callsign="KITE")

    names = [words.split(":")[0] for what, words in told(fly, "advise")[2] if what == "Collision"]
    assert len(names) == 3
    assert names[0] != names[2]
