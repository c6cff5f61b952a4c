"""Cuts bytes into MAVLink frames, without reading what they say."""

import re

V1 = 0xFE
# Of the messages that the app may want to hear. pymavlink knows them too, but is slow to load.
IDS = {
    "HEARTBEAT": 0,
    "SYS_STATUS": 1,
    "SYSTEM_TIME": 2,
    "PARAM_VALUE": 22,
    "GPS_RAW_INT": 24,
    "SCALED_PRESSURE": 29,
    "ATTITUDE": 30,
    "LOCAL_POSITION_NED": 32,
    "GLOBAL_POSITION_INT": 33,
    "MISSION_REQUEST": 40,
    "MISSION_CURRENT": 42,
    "MISSION_COUNT": 44,
    "MISSION_ITEM_REACHED": 46,
    "MISSION_ACK": 47,
    "MISSION_REQUEST_INT": 51,
    "RC_CHANNELS": 65,
    "MISSION_ITEM_INT": 73,
    "COMMAND_LONG": 76,
    "COMMAND_ACK": 77,
    "POSITION_TARGET_LOCAL_NED": 85,
    "POSITION_TARGET_GLOBAL_INT": 87,
    "AUTOPILOT_VERSION": 148,
    "ESTIMATOR_STATUS": 230,
    "WIND_COV": 231,
    "HOME_POSITION": 242,
    "EXTENDED_SYS_STATE": 245,
    "ADSB_VEHICLE": 246,
    "STATUSTEXT": 253,
    "UTM_GLOBAL_POSITION": 340,
    "ORBIT_EXECUTION_STATUS": 360,
    "EVENT": 410,
    "CURRENT_EVENT_SEQUENCE": 411,
    "RESPONSE_EVENT_ERROR": 413,
    "OPEN_DRONE_ID_LOCATION": 12901,
    "OPEN_DRONE_ID_MESSAGE_PACK": 12915,
}
_START = re.compile(b"[\xfd\xfe]")


def split(data: bytes) -> tuple[list[bytes], bytes]:
    """Frames, and an unfinished rest. By length alone, so that any dialect's messages pass."""
    frames: list[bytes] = []
    at = 0
    while match := _START.search(data, at):
        at = match.start()
        if len(data) - at < 3:
            return frames, data[at:]
        size = data[at + 1] + (8 if data[at] == V1 else 12 + 13 * (data[at + 2] & 1))
        if at + size > len(data):
            return frames, data[at:]
        frames.append(data[at : at + size])
        at += size
    return frames, b""


def message_id(frame: bytes) -> int:
    return frame[5] if frame[0] == V1 else int.from_bytes(frame[7:10], "little")
