"""Writes the APRS lines of the Open Glider Network."""

from datetime import datetime, timezone

from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT
from sitl.bench.formats.encoder import Moment, Transmission

FLARM_ADDRESS = 2  # its type
STEPS_PER_MINUTE = 1000  # of arc; the last digit goes apart from the rest


class OgnEncoder:
    def report(self, sent: Transmission, moment: Moment) -> bytes:
        latitude, longitude, altitude = moment.frame.to_geodetic(sent.report.position)
        north, finer_north = _angle(latitude, 2, "NS")
        east, finer_east = _angle(longitude, 3, "EW")
        time = datetime.fromtimestamp(round(moment.utc - sent.age), timezone.utc)
        flags = int(sent.emitter.flarm_type, 16) << 2 | FLARM_ADDRESS
        motion = "000/000"  # which is unknown
        climb = ""
        if movement := sent.movement:
            motion = f"{round(movement.course) or 360:03d}/{round(movement.speed / KNOT):03d}"
            climb = f" {round(movement.climb / FOOT_PER_MINUTE):+04d}fpm"
        return (
            f"FLR{sent.address}>OGFLR,qAS,Bench:/{time:%H%M%S}h{north}/{east}'{motion}"
            f"/A={round(altitude / FOOT):06d} !W{finer_north}{finer_east}! "
            f"id{flags:02X}{sent.address}{climb}\r\n"
        ).encode()

    def sign_of_life(self, moment: Moment) -> bytes:
        return b"# bench\r\n"


def _angle(angle: float, digits: int, hemispheres: str) -> tuple[str, int]:
    """Returns degrees and minutes to two decimals, and the third decimal."""
    degrees, steps = divmod(round(abs(angle) * 60 * STEPS_PER_MINUTE), 60 * STEPS_PER_MINUTE)
    return f"{degrees:0{digits}d}{steps // 10 / 100:05.2f}{hemispheres[angle < 0.0]}", steps % 10
