import json
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.px4 import wire
from companion.traffic.formats import decoder_for, gdl90, mavlink
from companion.traffic.formats.altitude_code import feet
from companion.traffic.sighting import FOOT, KNOT
from sitl.bench.formats.gdl90 import framed as gdl90_frame
from tests.companion.traffic.samples import (
    ADSB,
    EVEN,
    GDL90_TRAFFIC,
    ODD,
    SAMPLES,
    beast,
    message,
    nmea,
)
from tests.helpers import cli


def squitter(payload, first="8D"):
    """An AVR line from the textbook pair's aircraft, with its parity."""
    body = f"{first}40621D{payload}"
    rest = int(body, 16) << 24
    while rest >> 24:
        rest ^= 0x1FFF409 << rest.bit_length() - 25
    return f"*{body}{rest:06X};\n".encode()


def decode(name, data):
    decoder = decoder_for(name)
    return [
        sighting for sighting in decoder.feed(data, None, last=True) if sighting.located
    ], decoder


@pytest.mark.parametrize(
    ("name", "identity", "latitude", "longitude", "altitudes"),
    [
        ("sbs", "ABC123", 47.5, -8.25, {"pressure": 304.8}),
        ("avr", "40621D", 52.2572, 3.91937, {"pressure": 38000 * FOOT}),
        ("beast", "40621D", 52.2572, 3.91937, {"pressure": 38000 * FOOT}),
        ("gdl90", "AB4549", 44.90708, -122.99488, {"pressure": 5000 * FOOT}),
        ("flarm", "DD1234", 47.50899, -8.25, {"sea-level": 450.0}),
        ("mavlink", "ABC123", 47.0, -8.0, {"pressure": 500.0}),
    ],
)
def test_each_format_gives_a_known_position(name, identity, latitude, longitude, altitudes):
    (sighting,), decoder = decode(name, SAMPLES[name])
    assert (sighting.id, decoder.corrupt) == (identity, 0)
    assert (sighting.latitude, sighting.longitude) == pytest.approx((latitude, longitude), abs=3e-5)
    assert sighting.altitudes == pytest.approx(altitudes)


@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_junk_is_survived_and_the_stream_picks_up_again_however_it_is_cut(name, data):
    sample = SAMPLES[name]
    damaged = bytearray(sample)
    for at in data.draw(st.lists(st.integers(0, len(sample) - 1), max_size=3)):
        damaged[at] = data.draw(st.integers(0, 255))
    stream = (
        data.draw(st.binary(max_size=200))
        + bytes(damaged[: data.draw(st.integers(0, len(sample)))])
        + 3 * sample
    )
    whole, decoder, pieces = decode(name, stream)[0], decoder_for(name), []
    size = data.draw(st.integers(1, 40))
    for start in range(0, len(stream), size):
        pieces += decoder.feed(stream[start : start + size], None)
    pieces += decoder.feed(b"", None, last=True)
    assert whole[-1] == decode(name, 3 * sample)[0][-1]
    assert [sighting for sighting in pieces if sighting.located] == whole


@pytest.mark.parametrize("name", ["avr", "beast", "gdl90", "flarm", "mavlink"])
def test_a_flipped_bit_is_counted_and_never_becomes_a_position(name):
    damaged = bytearray(SAMPLES[name])
    damaged[-12] ^= 1
    sightings, decoder = decode(name, bytes(damaged))
    assert (sightings, decoder.corrupt) == ([], 1)


@pytest.mark.parametrize("name", [*SAMPLES, "aircraft-json"])
def test_endless_input_is_not_kept(name):
    decoder = decoder_for(name)
    for _ in range(100):
        assert decoder.feed(b"7" * 65536, 0.0) == []
    held = [
        value
        for owner in (decoder, getattr(decoder, "_reader", decoder))
        for value in vars(owner).values()
    ]
    assert sum(len(value) for value in held if isinstance(value, bytes)) < (
        9 << 20 if name == "aircraft-json" else 4096
    )
    decoder.feed(b"", 0.0, last=True)
    assert decoder.corrupt == 1


CELLS = st.sampled_from(
    ["", "0", "-1", "1e400", "nan", "9" * 40, "x", "47.1", "\x1b[2J", "1H", "-5e9"]
)


@given(st.lists(CELLS, min_size=17, max_size=17))
def test_any_cells_in_a_well_framed_line_give_sane_values_or_are_counted(cells):
    lines = {
        "sbs": ("MSG,3,1,1,ABC123," + ",".join(cells) + "\n").encode(),
        "flarm": nmea("GPGGA," + ",".join(cells))
        + SAMPLES["flarm"]
        + nmea("PFLAA," + ",".join(cells[:11])),
    }
    for name, line in lines.items():
        for sighting in decode(name, line)[0]:
            assert sighting.latitude is None or abs(sighting.latitude) <= 90.0
            assert all(abs(value) <= 40_000.0 for value in sighting.altitudes.values())
            assert (sighting.id + sighting.callsign).isprintable()


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2),
)
KEYS = st.sampled_from(
    ["hex", "lat", "lon", "alt_baro", "alt_geom", "gs", "track", "flight", "category", "seen_pos"]
)


@given(st.dictionaries(KEYS, VALUES, max_size=3))
def test_one_odd_aircraft_does_not_cost_the_rest_of_a_snapshot(oddities):
    good = {"hex": "abc123", "lat": 1.5, "lon": 2.5, "alt_baro": 1000, "seen_pos": 2.5}
    sightings, _ = decode(
        "aircraft-json", json.dumps({"aircraft": [good | oddities, good]}).encode()
    )
    assert (sightings[-1].id, sightings[-1].age) == ("ABC123", 2.5)


def test_a_live_snapshot_counts_only_when_it_has_been_rewritten():
    decoder = decoder_for("aircraft-json")
    documents = [
        json.dumps({"now": now, "aircraft": [{"hex": "a", "lat": 1, "lon": 1}]}).encode()
        for now in (5, 5, 6, 6)
    ]
    assert [len(decoder.feed(document, 0.0, last=True)) for document in documents] == [0, 0, 1, 0]
    assert decoder.frames == 1


def test_gdl90_follows_its_specification():
    assert gdl90.checksum(bytes.fromhex("008141DBD00802")) == 0x8BB3
    (example,), _ = decode("gdl90", SAMPLES["gdl90"])
    assert (example.callsign, example.course, example.grounded) == ("N825V", 45.0, False)
    assert (example.ground_speed, example.climb) == pytest.approx((123 * KNOT, 64 * FOOT / 60))
    (unknown,), _ = decode(
        "gdl90",
        gdl90_frame(GDL90_TRAFFIC[:11] + bytes.fromhex("FFFAA9FFF800") + GDL90_TRAFFIC[17:]),
    )
    assert (unknown.altitudes, unknown.ground_speed, unknown.climb, unknown.course) == (
        {},
        None,
        None,
        None,
    )
    assert (
        decode("gdl90", gdl90_frame(b"\x0a" + GDL90_TRAFFIC[1:]))[0] == []
    )  # the ownship's report


@pytest.mark.parametrize(
    ("fields", "speed", "climb"),
    [
        ("08A9000000", None, None),
        ("09A9000000", 0.0, 0.0),
        ("00A9000000", 0.0, 0.0),
        ("08A9000001", None, 64 * FOOT / 60),
        ("08A907B000", 123 * KNOT, 0.0),
    ],
    ids=["not heard", "hovering", "parked", "climb alone", "speed alone"],
)
def test_gdl90_zeros_without_a_track_are_no_hover(fields, speed, climb):
    report = GDL90_TRAFFIC[:12] + bytes.fromhex(fields) + GDL90_TRAFFIC[17:]
    (sighting,), _ = decode("gdl90", gdl90_frame(report))
    assert (sighting.ground_speed, sighting.climb) == pytest.approx((speed, climb))


def test_sbs_joins_an_aircrafts_messages_while_they_are_fresh():
    decoder = decoder_for("sbs")
    decoder.feed(
        b"MSG,1,,,ABC123,,,,,,HI THERE,,,,,,,,,,,\nMSG,4,,,ABC123,,,,,,,,100,90,,,-640,,,,,\n", 0.0
    )
    fresh, stale = (decoder.feed(SAMPLES["sbs"], now)[0] for now in (1.0, 9.0))
    assert (fresh.callsign, fresh.ground_speed, fresh.climb) == (
        "HI THERE",
        100 * KNOT,
        pytest.approx(-3.2512),
    )
    assert (stale.callsign, stale.ground_speed) == ("HI THERE", None)


def test_halves_of_a_position_far_apart_in_time_are_not_paired():
    assert decode("beast", beast(ODD, 12_000_000) + beast(EVEN, 30 * 12_000_000))[0] == []


@pytest.mark.parametrize(
    ("name", "keep_alive"), [("sbs", b"\r\n"), ("avr", b"*0000;\n"), ("beast", b"\x1a1" + bytes(9))]
)
def test_a_keep_alive_from_dump1090_is_a_sign_of_life(name, keep_alive):
    decoder = decoder_for(name)
    assert (decoder.feed(keep_alive, 0.0), decoder.frames, decoder.corrupt) == ([], 1, 0)


def test_the_end_of_a_junk_line_is_no_keep_alive():
    decoder = decoder_for("sbs")
    for piece in (b"junk", b"\r\n", b"junk\r", b"\n"):
        decoder.feed(piece, 0.0)
    assert decoder.frames == 0


@pytest.mark.parametrize(
    ("payload", "speed", "course"),
    [
        ("99006500200400", 100 * KNOT, 90.0),
        ("9A006500200400", 400 * KNOT, 90.0),
        ("99000000000400", None, None),
        ("99006500000400", None, None),
    ],
    ids=["subsonic", "supersonic", "unknown", "half unknown"],
)
def test_mode_s_velocity_has_a_scale_and_an_unknown_marker(payload, speed, course):
    (sighting,), _ = decode("avr", squitter(payload) + SAMPLES["avr"])
    assert (sighting.ground_speed, sighting.course) == pytest.approx((speed, course))


@pytest.mark.parametrize("latitude", [0, 22 << 12, 23 << 12])
def test_a_transponders_blank_position_is_not_paired_with_a_real_one(latitude):
    blank, odd = squitter(f"{15 << 51 | latitude << 17:014X}"), f"*{ODD};\n".encode()
    sightings, _ = decode("avr", SAMPLES["avr"] + 2 * (blank + odd))
    assert sightings == decode("avr", SAMPLES["avr"] + 2 * odd)[0]


def test_only_ground_station_messages_in_the_ads_b_layout_give_positions():
    def heard(control):
        pair = (squitter(half[8:22], f"9{control}") for half in (ODD, EVEN))
        return "".join(sighting.id for sighting in decode("avr", b"".join(pair))[0])

    assert [control for control in range(8) if not heard(control)] == [3, 4, 7]
    assert (heard(5), heard(6)) == ("~40621D", "40621D")


@pytest.mark.parametrize("name", ["GPGGA", "GPRMC", "PFLAA"])
def test_a_short_flarm_sentence_is_counted(name):
    for cells in range(6 if name == "GPRMC" else 9):
        assert decode("flarm", nmea(name + ",1" * cells))[1].corrupt == 1


@pytest.mark.parametrize("fix", [b"", nmea("GPRMC,120000,A,4730.0,N,00815.0,W")])
def test_live_flarm_traffic_is_not_held_for_an_altitude_that_never_comes(fix):
    decoder, second = decoder_for("flarm"), fix + nmea("PFLAA,0,10,-20,5,2,A,,,,,1")
    assert [len(decoder.feed(second, float(now))) for now in range(5)] == [0, 0, 3, 1, 1]


def test_a_snapshot_of_too_many_entries_is_refused_whole():
    document = json.dumps({"aircraft": [{"hex": "a", "lat": 1, "lon": 1}] * 10_000})
    sightings, decoder = decode("aircraft-json", document.encode())
    assert (sightings, decoder.corrupt) == ([], 1)


def test_an_impossible_mavlink_length_is_not_waited_for():
    assert len(decoder_for("mavlink").feed(b"\xfe" * 6 + SAMPLES["mavlink"], 0.0)) == 1


def test_remote_id_packs_without_an_address_are_told_apart_by_serial():
    def heard(serial):
        location = struct.pack("<B4xii12x", 0x12, 470000000, 80000000)
        pack = list((b"\x02\x12" + serial).ljust(25, b"\0") + location)
        fields = {"single_message_size": 25, "msg_pack_size": 2, "messages": pack}
        return mavlink.decode(message("OPEN_DRONE_ID_MESSAGE_PACK", **fields))[0].id

    assert [heard(serial) for serial in (b"ONE", b"TWO", b"")] == ["RIDONE", "RIDTWO", "MAV7"]


def test_flarm_without_a_fix_is_relative_and_without_a_bearing_has_no_position():
    relative, range_only = decoder_for("flarm").feed(
        nmea("PFLAA,0,10,-20,5,2,A,,,,,D") + nmea("PFLAA,0,900,,5,1,B,,,,,8"), None, last=True
    )
    assert (relative.offset, relative.altitudes, relative.kind) == (
        (10.0, -20.0),
        {"ownship": 5.0},
        "drone",
    )
    assert (range_only.located, range_only.distance) == (False, 900.0)


@pytest.mark.parametrize(
    "fields",
    [
        {"heading": 65535, "hor_velocity": 65535, "ver_velocity": 32767, "altitude": 2**31 - 1},
        {"heading": 65534, "hor_velocity": 65534, "ver_velocity": 32766, "altitude": -(2**31)},
        {"heading": 9000, "hor_velocity": 5000, "ver_velocity": 500, "flags": 1},
    ],
    ids=["markers", "PX4's copy", "no flags"],
)
def test_unknown_adsb_fields_never_become_values(fields):
    (sighting,) = mavlink.decode(message("ADSB_VEHICLE", **ADSB | fields))
    assert (sighting.altitudes, sighting.ground_speed, sighting.course, sighting.climb) == (
        {},
        None,
        None,
        None,
    )


@pytest.mark.parametrize(
    ("flags", "rate", "climb"),
    [(0x1F, -500, -5.0), (0x1F, 0, None), (0x1F, 32766, None), (0x9F, 0, 0.0)],
)
def test_a_climb_rate_survives_px4_dropping_its_flag(flags, rate, climb):
    fields = ADSB | {"flags": flags, "ver_velocity": rate}
    assert mavlink.decode(message("ADSB_VEHICLE", **fields))[0].climb == climb


@pytest.mark.parametrize(
    "fields", [{"flags": 0x9E}, {"lat": 2**31 - 1}, {"lon": -(2**31)}, {"lat": 0, "lon": 0}]
)
def test_an_unknown_position_is_no_report(fields):
    assert mavlink.decode(message("ADSB_VEHICLE", **ADSB | fields)) == []


def test_every_mavlink_message_has_its_own_signs_and_datum():
    place, level = (
        {"lat": 470000000, "lon": 80000000, "alt": 500000},
        {"vx": 0, "vy": -1000, "vz": -200},
    )
    remote = {
        "latitude": 470000000,
        "longitude": 80000000,
        "direction": 27000,
        "speed_horizontal": 1000,
        "speed_vertical": 200,
    }
    location = struct.pack(
        "<BBBBbiiHHHBBHBB", 0x12, 0x22, 90, 40, 4, 470000000, 80000000, 0, 3000, 0, 0, 0, 125, 0, 0
    )
    pack = list((b"\x02\x12SERIAL9".ljust(25, b"\0") + location).ljust(225, b"\0"))
    messages = [
        (
            "pressure",
            message(
                "ADSB_VEHICLE",
                **ADSB | {"heading": 27000, "hor_velocity": 1000, "ver_velocity": 200},
            ),
        ),
        ("sea-level", message("GLOBAL_POSITION_INT", **place, **level, hdg=4500)),
        ("ellipsoid", message("UTM_GLOBAL_POSITION", **place, **level, flags=0x6C)),
        (
            "ellipsoid",
            message(
                "OPEN_DRONE_ID_LOCATION",
                **remote,
                altitude_geodetic=500.0,
                altitude_barometric=-1000.0,
            ),
        ),
        (
            "ellipsoid",
            message(
                "OPEN_DRONE_ID_MESSAGE_PACK", single_message_size=25, msg_pack_size=2, messages=pack
            ),
        ),
    ]
    for datum, each in messages:
        (sighting,), _ = decode("mavlink", wire.Writer().encode(each))
        assert (sighting.altitudes, sighting.ground_speed, sighting.course, sighting.climb) == (
            {datum: 500.0},
            10.0,
            270.0,
            2.0,
        )
    assert (sighting.callsign, sighting.clock, sighting.kind) == ("SERIAL9", 12.5, "drone")


def test_a_call_sign_cannot_steer_the_terminal(tmp_path):
    (path := tmp_path / "a.txt").write_text(
        "MSG,3,1,1,ABC123,1,,,,,\x1b[2J[red],1000,,,47.5,-8.25,,,,,,0\n", "utf-16"
    )
    assert "?[2J[red]" in cli("npvo", "traffic", "--format", "sbs", path).stdout


@pytest.mark.parametrize(
    ("name", "file", "count", "corrupt", "first"),
    [
        ("sbs", "sbs_dump1090.txt", 78, 0, ("7C77F4", -34.91354, 138.58261, 850)),
        ("sbs", "sbs_stratux_no_timestamps.txt", 382, 0, ("AA6A76", 42.67905, -83.94497, 35000)),
        ("beast", "beast_small.bin", 3, 0, None),
        ("beast", "beast_multi.bin", 1456, 0, ("400159", 59.70962, 30.64674, 2650)),
        ("avr", "avr_one_aircraft.txt", 2970, 0, None),
        (
            "aircraft-json",
            "aircraft_dump1090fa.json",
            1,
            0,
            ("7C495B", -34.909653, 138.264509, 7650),
        ),
        ("aircraft-json", "aircraft_readsb_1.json", 63, 0, None),
        ("aircraft-json", "aircraft_readsb_3.json", 77, 0, None),
        ("gdl90", "gdl90_stratux.bin", 4, 0, ("A9704D", 39.41092, -105.47341, 36000)),
        ("flarm", "flarm_real_traffic.nmea", 1907 - 63, 0, None),
        ("flarm", "flarm_builtin_scenario1.nmea", 28, 0, None),
        ("mavlink", "mavlink_ownship_no_adsb.tlog", 395, 146, None),
    ],
)
def test_real_captures(shared_data, name, file, count, corrupt, first):
    """Mode S gives a few positions fewer than it has halves: an aircraft's first has no pair."""
    sightings, decoder = decode(name, (shared_data / "captures" / file).read_bytes())
    assert (len(sightings), decoder.corrupt) == (count, corrupt)
    found = [
        (s.id, s.latitude, s.longitude, s.altitudes.get("pressure", 0.0) / FOOT) for s in sightings
    ]
    assert first is None or pytest.approx(first, abs=2e-5) in found


def test_mlat_clients_lines_are_positions_with_their_error():
    line = b"MLAT,3,1,1,ABC123,1,,,,,,1802,97,180,47.42,8.54,,,,,,,5,,120\n"
    (first, second), decoder = decode("sbs", line + line.replace(b"120", b""))
    assert (first.latitude, first.accuracy, second.accuracy) == (47.42, 240.0, 250.0)
    assert first.relayed
    assert not decoder.corrupt


def pair(head, first="8D"):
    """The textbook positions, with other leading bits: type code, flags and altitude."""
    return b"".join(squitter(f"{head:05X}{frame[13:22]}", first) for frame in (ODD, EVEN))


@pytest.mark.parametrize(
    ("code", "height"), [(0x08A, -200), (0x200, -1000), (0x20A, 0), (0x010, -1000), (0x000, None)]
)
def test_altitudes_below_sea_level(code, height):
    (sighting,), _ = decode("avr", pair(0x58000 | code))
    assert sighting.altitudes == pytest.approx(
        {} if height is None else {"pressure": height * FOOT}
    )


def test_gillham_codes_count_up_by_one_bit_for_each_100_ft():
    codes = {feet(code): code for code in range(4096) if not code & 0x10}
    steps = [codes[each] ^ codes[each + 100] for each in range(-1200, 126_700, 100)]
    assert {step.bit_count() for step in steps} == {1}


@pytest.mark.parametrize(
    ("first", "flag", "name", "relayed"),
    [
        ("92", 1, "~40621D", True),
        ("92", 0, "40621D", True),
        ("96", 1, "~40621D", False),
        ("8D", 1, "40621D", False),
    ],
)
def test_a_relayed_address_that_is_no_icao_one_is_marked(first, flag, name, relayed):
    (sighting,), _ = decode("avr", pair(0x58C38 | flag << 12, first))
    assert (sighting.id, sighting.relayed) == (name, relayed)


def test_a_tisb_velocity_has_its_accuracy_and_no_altitude_unless_flagged():
    (sighting,), _ = decode("avr", squitter("99340994083817", "92") + pair(0x58C38, "92"))
    assert (sighting.accuracy, list(sighting.altitudes)) == (555.6, ["pressure"])


def test_mode_s_gives_its_accuracy_and_its_gnss_altitude():
    status, velocity = squitter("F8210002004AB8"), squitter("99440994083817")
    by_type, stated = (
        decode("avr", head + pair(0x58C38))[0][0] for head in (b"", status + velocity)
    )
    assert (by_type.accuracy, stated.accuracy) == (92.6, 10.0)
    assert stated.altitudes["ellipsoid"] == pytest.approx(38550 * FOOT)
    (made_up,), _ = decode("beast", b"".join(beast(each, 0xFF004D4C4154) for each in (ODD, EVEN)))
    assert made_up.relayed


@pytest.mark.parametrize(
    ("fields", "accuracy"),
    [
        ({"nac_p": 9, "nic": 8}, 30.0),
        ({"nic": 8}, 92.6),
        ({"nucp": 7}, 92.6),
        ({"nac_p": 0}, 250.0),
        ({"mlat": ["lat", "lon"]}, 250.0),
        ({}, None),
    ],
)
def test_aircraft_json_gives_its_accuracy(fields, accuracy):
    document = json.dumps({"aircraft": [{"hex": "a", "lat": 1, "lon": 2} | fields]})
    assert decode("aircraft-json", document.encode())[0][0].accuracy == accuracy
