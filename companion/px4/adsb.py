"""The flags and codes of ADSB_VEHICLE, which the app both reads and sends."""

VALID_COORDS = 1
VALID_ALTITUDE = 2
VALID_HEADING = 4
VALID_VELOCITY = 8
VALID_CALLSIGN = 16
VALID_CLIMB = 128
GEOMETRIC_ALTITUDE = 1  # ADSB_ALTITUDE_TYPE
# ADSB_EMITTER_TYPE
UNKNOWN_EMITTER = 0
UAV_EMITTER = 14
OBSTACLE_EMITTER = 19
# No transponder has this code. It marks what this app sends for the map, and PX4's copy keeps it.
MAP_SQUAWK = 0xD0A4
