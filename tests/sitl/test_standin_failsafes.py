"""The stand-in's failsafes and events where releases differ, or where no flight on PX4 looks."""

import pytest

from companion.px4 import protocol, wire
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Commands
from companion.px4.versions import Version
from sitl.scenarios.items import Item
from sitl.standin.autopilot import GROUND, ONBOARD
from sitl.standin.events import event_id
from tests.helpers import hovering_stand_in

V14, V15, V16, V17, V18 = (Version(1, minor) for minor in range(14, 19))
STEP = 0.1  # s
ENTER = "commander_failsafe_enter"


class Flight:
    """A stand-in that hovers far from home, and whatever keeps talking to it."""

    def __init__(self, version=V17, **parameters):
        self.autopilot = hovering_stand_in(plays=version)
        self.vehicle = self.autopilot.vehicle
        self.vehicle.parameters |= parameters
        self.vehicle.place((1000.0, 0.0, -60.0))
        self.now = 0.0
        self.heard = []

    def run(self, seconds, *, link=False, sticks=False, setpoints=False):
        for _ in range(round(seconds / STEP)):
            if link:
                self.send(Message("HEARTBEAT", {"type": protocol.GROUND_STATION}))
            if sticks:
                self.vehicle.move_sticks(0.0, 0.0)
            if setpoints:
                self.vehicle.follow((0.0, 0.0, 0.0))
            self.now += STEP
            self.autopilot.receive(GROUND, self.now)
            self.heard += self.autopilot.receive(ONBOARD, self.now)
        return self.vehicle.mode

    def send(self, message):
        self.autopilot.send(GROUND, wire.complete(Message(message.name, message.fields, 255, 190)))

    def all(self, name):
        return [message for message in self.heard if message.name == name]

    def event_ids(self):
        return [event["id"] for event in self.all("EVENT")]


def without_transmitter(version=V17, mode=Mode.HOLD, **parameters):
    """A flight whose transmitter has just been switched off."""
    flight = Flight(version, **parameters)
    flight.run(1, sticks=True)
    flight.vehicle.choose(mode)
    return flight


@pytest.mark.parametrize(
    ("ending", "number"),
    [
        ("", 9751178),
        ("_hold", 13704694),
        ("_warn", 8557551),
        ("_generic", 14605264),
        ("_generic_hold", 4502496),
        ("_generic_warn", 13277401),
    ],
)
def test_an_events_id_is_the_one_in_px4s_metadata(ending, number):
    assert event_id(ENTER + ending) == 1 << 24 | number


def test_a_link_or_a_transmitter_that_was_never_there_is_not_lost():
    flight = Flight(NAV_DLL_ACT=2)
    assert flight.run(30) is Mode.HOLD
    assert not flight.vehicle.failsafe
    assert not flight.all("EVENT")


@pytest.mark.parametrize(("version", "mode"), [(V15, Mode.HOLD), (V16, Mode.RETURN)], ids=str)
def test_before_v16_a_failsafe_interrupts_a_chosen_return(version, mode):
    assert without_transmitter(version, Mode.RETURN).run(2) is mode


@pytest.mark.parametrize(("version", "events"), [(V17, 1), (V18, 0)], ids=str)
def test_from_v18_the_exception_for_hold_covers_return(version, events):
    flight = without_transmitter(version, Mode.RETURN, COM_RCL_EXCEPT=2)
    flight.run(2)
    assert len(flight.all("EVENT")) == events


def test_an_exception_goes_by_the_intended_mode():
    flight = Flight(NAV_DLL_ACT=2, COM_DLL_EXCEPT=4, COM_OBL_RC_ACT=5)
    flight.run(1, link=True, setpoints=True)
    flight.vehicle.choose(Mode.OFFBOARD)
    assert flight.run(15, setpoints=True) is Mode.OFFBOARD
    assert flight.run(15) is Mode.HOLD
    assert flight.vehicle.intended is Mode.OFFBOARD


@pytest.mark.parametrize(("version", "state"), [(V14, 5), (V15, 4)], ids=str)
def test_only_v14_shows_a_warning_in_its_heartbeat(version, state):
    flight = Flight(version, SIM_BAT_DRAIN=1.0, SIM_BAT_MIN_PCT=12.0)
    assert flight.run(3) is Mode.HOLD
    assert flight.all("HEARTBEAT")[-1]["system_status"] == state
    assert flight.all("BATTERY_STATUS")[-1]["charge_state"] == 2
    assert flight.event_ids() == [event_id(ENTER + "_low_bat")]


@pytest.mark.parametrize(("version", "ending"), [(V17, ""), (V18, "_low_bat")], ids=str)
def test_before_v18_a_new_warning_repeats_the_failsafe_in_force(version, ending):
    flight = without_transmitter(version)
    flight.run(7)
    flight.vehicle.parameters |= {"SIM_BAT_DRAIN": 1.0, "SIM_BAT_MIN_PCT": 12.0}
    flight.run(2)
    assert flight.event_ids()[2:] == [event_id(ENTER + ending)]


def test_a_worse_failsafe_does_not_hold_again_during_a_return():
    flight = Flight(COM_LOW_BAT_ACT=3, SIM_BAT_DRAIN=1.0, SIM_BAT_MIN_PCT=6.0)
    assert flight.run(30) is Mode.RETURN
    flight.vehicle.parameters["SIM_BAT_MIN_PCT"] = 4.0
    assert flight.run(0.2) is Mode.LAND


def test_the_sticks_take_over_only_after_the_first_hold():
    flight = Flight(NAV_DLL_ACT=2)
    flight.run(1, link=True, sticks=True)
    flight.run(14, sticks=True)
    flight.vehicle.move_sticks(0.0, 0.5)
    assert flight.vehicle.mode is Mode.HOLD
    assert flight.run(5, sticks=True) is Mode.RETURN
    flight.vehicle.move_sticks(0.0, 0.5)
    assert flight.vehicle.mode is Mode.POSITION


def test_a_fence_that_returns_holds_first_and_names_no_cause():
    flight = Flight(GF_ACTION=3, GF_MAX_HOR_DIST=500.0)
    assert flight.run(2) is Mode.HOLD
    assert flight.run(4) is Mode.RETURN
    assert flight.event_ids() == [event_id(ENTER + "_generic_hold"), event_id(ENTER + "_generic")]


def test_the_status_shows_a_lost_transmitter_late():
    flight = Flight()
    flight.run(2.5, sticks=True)
    flight.run(1.4)
    assert flight.vehicle.failsafe
    assert flight.all("SYS_STATUS")[-1]["onboard_control_sensors_present"]
    flight.run(1.5)
    assert not flight.all("SYS_STATUS")[-1]["onboard_control_sensors_present"]


def test_the_last_twenty_events_are_kept_across_the_wrap_of_their_numbers():
    flight = Flight()
    flight.run(1, setpoints=True)
    flight.vehicle.choose(Mode.OFFBOARD)
    for _ in range(22):
        flight.run(STEP, setpoints=True)
        flight.run(1.5)
    events = flight.all("EVENT")
    sequences = [event["sequence"] for event in events]
    assert sequences == [*range(65526, 65536), *range(12)]
    flight.heard.clear()
    asked = {"first_sequence": sequences[0], "last_sequence": sequences[-1]}
    flight.send(Commands(1).to_autopilot("REQUEST_EVENT", **asked))
    flight.run(STEP)
    assert not flight.all("EVENT")  # the answer goes only to the link that asked
    flight.autopilot.send(ONBOARD, Commands(1).to_autopilot("REQUEST_EVENT", **asked))
    flight.run(STEP)
    assert flight.all("EVENT") == events[2:]
    errors = flight.all("RESPONSE_EVENT_ERROR")
    assert [error["sequence"] for error in errors] == sequences[:2]
    assert errors[0]["sequence_oldest_available"] == sequences[2]


@pytest.mark.parametrize(
    ("version", "mode"), [(V14, Mode.MISSION), (V15, Mode.HOLD), (V16, Mode.MISSION)], ids=str
)
def test_only_v15_drops_a_mission_that_resumes_far_from_its_start(version, mode):
    flight = Flight(version)
    places = (0, 0, -60), (2000, 0, -60)
    flight.vehicle.navigator.mission.load([Item("NAV_WAYPOINT", position=at) for at in places])
    flight.vehicle.navigator.mission.choose(1)
    flight.vehicle.choose(Mode.MISSION)
    assert flight.run(1) is mode


@pytest.mark.parametrize(("descent", "armed"), [(0.2, True), (0.4, False)])
def test_in_offboard_only_a_firm_descent_counts_as_a_landing(descent, armed):
    vehicle = hovering_stand_in(height=1.0).vehicle
    vehicle.follow((0.0, 0.0, descent))
    vehicle.choose(Mode.OFFBOARD)
    for _ in range(100):
        vehicle.follow((0.0, 0.0, descent))
        vehicle.step(STEP)
    assert vehicle.body.position[2] == pytest.approx(0.0, abs=0.05)
    assert vehicle.armed == armed
    assert vehicle.landed_state == (protocol.IN_AIR if armed else protocol.ON_GROUND)


def test_a_wind_is_reported_and_pushes_until_the_controller_has_trimmed_it_out():
    flight = Flight()
    flight.run(2)
    assert not flight.all("WIND_COV")
    flight.vehicle.parameters["SIH_WIND_E"] = -4.0
    flight.run(2)
    assert flight.vehicle.body.position[1] > 0.5
    flight.run(30)
    assert flight.vehicle.body.position[1] == pytest.approx(0.0, abs=0.1)
    wind = flight.all("WIND_COV")[-1]
    assert (wind["wind_x"], wind["wind_y"]) == (0.0, 4.0)
