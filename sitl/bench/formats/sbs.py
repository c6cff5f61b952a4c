"""Writes SBS-1 (BaseStation) lines, as dump1090 does on port 30003. They carry no category."""

from datetime import datetime, timezone

from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT
from sitl.bench.formats.encoder import Moment, Transmission

# transmission types
IDENTIFICATION = "1"
POSITION = "3"
VELOCITY = "4"
# Fields 11 to 22 of a line. Each type fills a few of them.
FIELDS = (
    *("callsign", "altitude", "speed", "track", "latitude", "longitude", "climb"),
    *("squawk", "alert", "emergency", "ident", "on_ground"),
)


class SbsEncoder:
    def report(self, sent: Transmission, moment: Moment) -> bytes:
        """The position comes last, so that a reader already has the rest."""
        lines = [_line(IDENTIFICATION, sent, moment, callsign=sent.callsign)]
        if movement := sent.movement:
            velocity = {
                "speed": f"{movement.speed / KNOT:.0f}",
                "track": str(round(movement.course) % 360),
                "climb": str(round(movement.climb / FOOT_PER_MINUTE)),
            }
            lines.append(_line(VELOCITY, sent, moment, **velocity))
        place = moment.place(sent.report.position)
        position = {
            "altitude": str(round(place.pressure / FOOT)),
            "latitude": f"{place.latitude:.5f}",
            "longitude": f"{place.longitude:.5f}",
            "on_ground": "-1" if sent.intruder.says_on_ground else "0",
        }
        lines.append(_line(POSITION, sent, moment, **position))
        return b"".join(lines)

    def sign_of_life(self, moment: Moment) -> bytes:
        return b"\r\n"


def _line(transmission_type: str, sent: Transmission, moment: Moment, **fields: str) -> bytes:
    heard = datetime.fromtimestamp(moment.utc, timezone.utc)
    stamp = [f"{heard:%Y/%m/%d}", heard.time().isoformat("milliseconds")]
    # The ones are the ids of a session, an aircraft and a flight in BaseStation's database.
    head = ["MSG", transmission_type, "1", "1", sent.address, "1", *stamp, *stamp]
    cells = head + [fields.get(name, "") for name in FIELDS]
    return f"{','.join(cells)}\r\n".encode()
