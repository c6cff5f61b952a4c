"""Writes OPEN_DRONE_ID_LOCATION, as a Remote ID receiver does on a MAVLink link of its own."""

from companion.px4 import protocol, wire
from companion.px4.message import Message
from sitl.bench.formats.encoder import Moment, Transmission

RECEIVER = (98, 236)  # system id, and MAV_COMP_ID_ODID_TXRX_1
OPEN_DRONE_ID = 34  # MAV_TYPE
NO_AUTOPILOT = 8  # MAV_AUTOPILOT
ON_GROUND = 1  # MAV_ODID_STATUS
AIRBORNE = 2  # MAV_ODID_STATUS
WITHIN_3_METRES = 11  # MAV_ODID_HOR_ACC
ID_SIZE = 20  # bytes
NO_ALTITUDE = -1000.0  # m
NO_MOVEMENT = {"direction": 36100, "speed_horizontal": 25500, "speed_vertical": 6300}
# cm/s
MAX_SPEED = 25425
MAX_CLIMB = 6200
HOUR = 3600.0  # s


class RemoteIdEncoder:
    def __init__(self) -> None:
        self._writer = wire.Writer()

    def report(self, sent: Transmission, moment: Moment) -> bytes:
        place = moment.place(sent.report.position)
        fields = {
            "id_or_mac": list(sent.address.encode().ljust(ID_SIZE, b"\0")),
            "status": ON_GROUND if sent.intruder.says_on_ground else AIRBORNE,
            "latitude": round(1e7 * place.latitude),
            "longitude": round(1e7 * place.longitude),
            "altitude_barometric": place.pressure,
            "altitude_geodetic": NO_ALTITUDE if place.ellipsoid is None else place.ellipsoid,
            "height": NO_ALTITUDE,
            "horizontal_accuracy": WITHIN_3_METRES,
            # The broadcast counts tenths of a second.
            "timestamp": round(moment.utc - sent.age, 1) % HOUR,
        }
        message = Message("OPEN_DRONE_ID_LOCATION", fields | _movement(sent), *RECEIVER)
        return self._writer.encode(message)

    def sign_of_life(self, moment: Moment) -> bytes:
        fields = {
            "type": OPEN_DRONE_ID,
            "autopilot": NO_AUTOPILOT,
            "system_status": protocol.ACTIVE,
            "mavlink_version": 3,
        }
        return self._writer.encode(Message("HEARTBEAT", fields, *RECEIVER))


def _movement(sent: Transmission) -> dict[str, int]:
    if (movement := sent.movement) is None:
        return NO_MOVEMENT
    return {
        "direction": round(100.0 * movement.course) % 36000,
        "speed_horizontal": min(round(100.0 * movement.speed), MAX_SPEED),
        "speed_vertical": min(max(round(100.0 * movement.climb), -MAX_CLIMB), MAX_CLIMB),
    }
