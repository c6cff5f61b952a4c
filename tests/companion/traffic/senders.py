"""One aircraft in each format, and a vehicle that hovers 60 m up and listens."""

import json
import math

from companion import Config, Report
from companion.px4 import wire
from companion.px4.datums import pressure_altitude
from companion.px4.message import Message
from companion.traffic.sighting import FOOT, KNOT
from sitl.bench.formats import gdl90
from tests.companion.traffic.samples import nmea
from tests.helpers import Rig
from tests.home import HOME

LEVEL = HOME.altitude + 60.0


def pressure_at(altitude, qnh):
    return pressure_altitude(qnh * (1.0 - altitude / 44330.77) ** 5.25588)


def listening(format, qnh=1013.25, height=60.0, alter=None, settings=None, **receiver):
    traffic = {"receivers": [{"format": format, "source": "unused"} | receiver]}
    rig = Rig(Config(traffic=traffic).changed(settings or {}), qnh=qnh, height=height)
    rig.alter = alter or rig.alter
    return rig.run(3.0)


def play(rig, seconds):
    """Each item is one second's bytes. Did the app take control?"""
    for data in seconds:
        rig.receive(data, last=data.startswith(b"{"))
        rig.run(1.0)
    return "NPVO has control" in rig.texts


def changed(name, change):
    """For `Rig.alter`: `change` gives new fields for the autopilot's messages of that name."""
    return lambda m: Message(m.name, m.fields | change(m), 1, 1) if m.name == name else m


NO_GEOID = changed("GPS_RAW_INT", lambda m: {"alt_ellipsoid": m["alt"]})
BAROMETER_HIGH = changed("SCALED_PRESSURE", lambda m: {"press_abs": m["press_abs"] + 4.0})


def _mavlink(name, fields):
    return wire.Writer().encode(wire.complete(Message(name, fields, 99, 156)))


def adsb(north, speed, altitude, east=0.0, **fields):
    """Each of these flies south."""
    latitude, longitude, _ = HOME.to_geodetic((north, east, 0.0))
    usual = {
        "ICAO_address": 0xABC123,
        "lat": round(latitude * 1e7),
        "lon": round(longitude * 1e7),
        "altitude_type": 1,
        "altitude": round(1e3 * (altitude or 0.0)),
        "heading": 18000,
        "hor_velocity": round(100 * speed),
        "emitter_type": 1,
        "flags": 0x8D if altitude is None else 0x8F,
    }
    return _mavlink("ADSB_VEHICLE", usual | fields)


def remote_id(north, speed, geodetic, barometric=-1000.0, **fields):
    latitude, longitude, _ = HOME.to_geodetic((north, 0.0, 0.0))
    usual = {
        "id_or_mac": [7] + [0] * 19,
        "status": 2,
        "direction": 18000,
        "speed_horizontal": round(100 * speed),
        "latitude": round(latitude * 1e7),
        "longitude": round(longitude * 1e7),
        "altitude_geodetic": geodetic,
        "altitude_barometric": barometric,
    }
    return _mavlink("OPEN_DRONE_ID_LOCATION", usual | fields)


def snapshot(now, north, speed, east=0.0, **fields):
    latitude, longitude, _ = HOME.to_geodetic((north, east, 0.0))
    entry = {"hex": "abc123", "lat": latitude, "lon": longitude, "alt_baro": LEVEL / FOOT}
    entry |= {} if speed is None else {"gs": speed / KNOT, "track": 180}
    return json.dumps({"now": now, "aircraft": [entry | fields]}).encode()


def garmin(north, speed, altitude, east=0.0, kind="crewed", address=0xABC123, **more):
    velocity = None if speed is None else (-speed, 0.0, 0.0)
    place = north, east, HOME.altitude - (altitude or 0.0)
    report = Report("N1", 0.0, place, velocity, kind, altitude is not None)
    return gdl90.traffic(report, HOME, address, **more)


def garmin_ownship(altitude):
    return garmin(0.0, 0.0, altitude, message_id=0x0A)


def flarm(north, speed, up, own=LEVEL, geoid="47.0", kind="D", east=0):
    latitude, longitude = (
        100 * math.floor(each) + 60 * (each % 1.0) for each in (HOME.latitude, HOME.longitude)
    )
    return (
        nmea(f"GPGGA,120000,{latitude:.5f},N,{longitude:011.5f},E,1,9,1,{own:.1f},M,{geoid},M,,")
        + nmea(f"PFLAA,0,{north:.0f},{east},{up},2,DD1234,180,,{speed},0.0,{kind}")
        + nmea("PFLAU,1,1,2,1,0,,0,,")
    )


def head_on(send, start=120.0, speed=10.0, seconds=11):
    """`send` is given how far north the aircraft is, and its speed."""
    return [send(start - speed * second, speed) for second in range(seconds)]
