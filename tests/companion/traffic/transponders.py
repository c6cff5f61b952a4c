"""Aircraft that a rig hears through its autopilot's ADS-B module."""

import math

from tests.home import HOME

ALL_VALID = 0x9F
LEVEL = HOME.altitude + 60.0  # the ownship's, above sea level


def adsb(rig, north, east, altitude, home=HOME, **fields):
    latitude, longitude, _ = home.to_geodetic((north, east, 0.0))
    place = {
        "lat": round(latitude * 1e7),
        "lon": round(longitude * 1e7),
        "altitude": round(1e3 * altitude),
    }
    rig.hear(
        "ADSB_VEHICLE",
        **{"ICAO_address": 0xABC123, "flags": ALL_VALID, "emitter_type": 1} | place | fields,
    )


def approach(rig, altitude, course=180.0, start=-2500.0, seconds=8, **fields):
    """At 50 m/s along a line through the ownship. Did the app take over?"""
    for second in range(seconds):
        along, angle = start + 50.0 * second, math.radians(course)
        adsb(
            rig,
            along * math.cos(angle),
            along * math.sin(angle),
            altitude,
            heading=round(100 * course),
            hor_velocity=5000,
            **fields,
        )
        rig.run(1.0)
    return "NPVO has control" in rig.texts
