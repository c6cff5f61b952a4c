"""`address`, `heard_until` and `fixed`: what is sent for each, and what is refused."""

import json

import pytest

from companion import InputError
from companion.px4 import wire
from sitl.simulation.earth import HOME
from sitl.traffic.vias import RECEIVER_VIAS
from tests.sitl.playing import VIAS, intruder, play


def names(played):
    return {seen.id for _, seen in played.sightings}


@pytest.mark.parametrize("via", VIAS)
def test_each_intruder_has_an_address_of_its_own_unless_it_is_given_one(via):
    assert len(names(play([intruder(via, name="a"), intruder(via, name="b")], 1))) == 2


@pytest.mark.parametrize("via", VIAS)
def test_two_aircraft_are_sent_under_one_address(via):
    first = intruder(via, name="a", address=77, position=(400, 0, -70))
    second = intruder(via, name="b", address=77, position=(-400, 0, -70))
    played = play([first, second], 3)
    norths = [HOME.to_local(s.latitude, s.longitude, 0.0)[0] for _, s in played.sightings]
    assert len(names(played)) == 1
    assert {round(north, -2) for north in norths} >= {400, -400}


@pytest.mark.parametrize(
    ("via", "address", "name"),
    [
        ("gdl90", "abc123", "ABC123"),
        ("flarm", "123456", "123456"),
        ("sbs", "~abc123", "~ABC123"),
        ("aircraft-json", "~ABC123", "~ABC123"),
        ("remote-id", 0x0A1B2C3D4E5F, "RID" + b"0A1B2C3D4E5F".hex().upper()),
    ],
)
def test_an_address_is_sent_as_given(via, address, name):
    assert names(play([intruder(via, address=address)], 0)) == {name}


def test_an_empty_remote_id_has_no_mac_and_no_serial():
    data = b"".join(piece.data for piece in play([intruder("remote-id", address="")], 0).pieces)
    (location,) = (each for each in wire.Reader().feed(data) if each.name != "HEARTBEAT")
    assert location.name == "OPEN_DRONE_ID_LOCATION"
    assert not any(location["id_or_mac"])


@pytest.mark.parametrize("via", VIAS)
def test_reports_stop_at_heard_until_while_the_receiver_lives_on(via):
    played = play([intruder(via, heard_from=1, heard_until=3, latency=0.5)], 8)
    assert {time - seen.age for time, seen in played.sightings} == {1.5, 2.5, 3.5}
    if via in RECEIVER_VIAS:
        assert {each.arrival for each in played.heard if each.has_frames} >= {5, 6, 7, 8}


def test_aircraft_json_lists_a_silent_aircraft_as_readsb_does():
    played = play([intruder("aircraft-json", heard_until=2)], 303)
    listed = {piece.arrival: json.loads(piece.data)["aircraft"] for piece in played.pieces}
    assert [listed[time][0]["seen_pos"] for time in (2, 12, 62)] == [0, 10, 60]
    assert listed[62][0]["lat"] == listed[2][0]["lat"]
    assert listed[63][0].keys().isdisjoint({"lat", "lon", "seen_pos"})
    assert listed[303] == []


@pytest.mark.parametrize(
    ("via", "mark"),
    [
        ("flarm", b",F*"),
        ("aircraft-json", b'"category": "C3"'),
        ("gdl90", b"\x13AB12"),  # the emitter 19, before the call sign
        ("avr", b"*8DF0000113"),  # the type code 2 and the category 3, after the address
        ("beast", b"\x8d\xf0\x00\x01\x13"),
    ],
)
def test_a_fixed_obstacle_is_sent_as_one(via, mark):
    for fixed in (True, False):
        played = play([intruder(via, fixed=fixed)], 0)
        assert any(mark in piece.data for piece in played.pieces) == fixed


def test_a_fixed_obstacle_passes_through_the_autopilot_as_emitter_19():
    (piece,) = play([intruder("adsb", fixed=True)], 0).pieces
    assert [each["emitter_type"] for each in wire.Reader().feed(piece.data)] == [19]


@pytest.mark.parametrize(
    ("via", "keys", "words"),
    [
        ("adsb", {"address": "ABC"}, "six hexadecimal digits"),
        ("beast", {"address": 1 << 24}, "from 0 to 0xFFFFFF"),
        ("flarm", {"address": -1}, "from 0 to 0xFFFFFF"),
        ("sbs", {"address": ""}, "six hexadecimal digits"),
        ("gdl90", {"address": "~ABC123"}, "~ needs via 'sbs' or 'aircraft-json'"),
        ("telemetry", {"address": 256}, "system id from 1 to 255"),
        ("remote-id", {"address": "x" * 21}, "at most 20 ASCII characters"),
        ("remote-id", {"address": 1 << 48}, "48 bits"),
        ("adsb", {"address": True}, "address is not a true-or-false setting"),
        ("adsb", {"heard_from": 5, "heard_until": 5}, "later than heard_from"),
        ("adsb", {"cue": {"progress": 1, "time": 9}, "heard_until": 5}, "later than the cue"),
        ("adsb", {"fixed": True, "motion": {"type": "straight", "velocity": (1, 0, 0)}}, "move"),
        ("adsb", {"fixed": True, "kind": "crewed"}, "needs kind = 'drone'"),
        ("sbs", {"fixed": True}, "'sbs' cannot name an obstacle"),
        ("remote-id", {"kind": "crewed"}, "needs kind = 'drone'"),
        ("flarm", {"says_on_ground": True}, "says_on_ground needs via 'gdl90', "),
    ],
)
def test_what_cannot_be_sent_is_refused(via, keys, words):
    with pytest.raises(InputError, match=words):
        intruder(via, **keys)
