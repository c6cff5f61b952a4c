"""The inputs in the shared data that have misled this app, each with its right result."""

import pytest

from companion.px4 import wire
from tests.companion.traffic.senders import BAROMETER_HIGH, NO_GEOID, listening, play

FORMATS = {"mav": "mavlink", "nmea": "flarm", "jsonl": "aircraft-json", "gdl90": "gdl90"}


def seconds_of(path):
    data = path.read_bytes()
    if path.suffix == ".mav":
        return [wire.Writer().encode(message) for message in wire.Reader().feed(data, True)]
    if path.suffix == ".nmea":
        return [b"$GPGGA" + part for part in data.split(b"$GPGGA")[1:]]
    if path.suffix == ".jsonl":
        return data.splitlines()
    frames = [b"~" + frame + b"~" for frame in data.split(b"~") if frame]
    step = 2 if frames[0][1] == 0x0A else 1
    return [b"".join(frames[at : at + step]) for at in range(0, len(frames), step)]


@pytest.mark.parametrize(
    ("name", "options", "result"),
    [
        ("rid_px4_msl.mav", {}, True),
        ("rid_by_spec.mav", {"alter": NO_GEOID}, True),
        ("softrf_geometric_msl.mav", {}, True),
        ("flarm_gga_ellipsoid.nmea", {}, True),
        ("both_altitudes.jsonl", {"alter": BAROMETER_HIGH}, True),
        ("softrf_no_baro.gdl90", {"qnh": 993.0}, True),
        ("relay_pressure_as_geometric.mav", {"qnh": 1033.0, "datum": "pressure"}, True),
        ("altitude_zero.gdl90", {}, True),
        ("ground_bit_airborne.gdl90", {}, True),
        ("parked_no_altitude.mav", {"height": 110.0}, False),
        ("flarm_ground_vehicle.nmea", {}, False),
        ("mlat_5km_abeam.jsonl", {}, False),
        ("tisb_shadow.gdl90", {}, False),
        ("flarm_no_fix.nmea", {}, "receiver flarm has fatal error"),
        ("pflau_alarm_only.nmea", {}, "FLARM alarm 3"),
        ("flags_zero.mav", {}, "discards every report"),
    ],
)
def test_it_is_avoided_ignored_or_told(shared_data, name, options, result):
    rig = listening(FORMATS[name.partition(".")[2]], **options)
    seconds = seconds_of(shared_data / "receivers" / name)
    assert play(rig, seconds[:12] if result is True else seconds) == (result is True)
    assert isinstance(result, bool) or any(result in text for text in rig.texts)
