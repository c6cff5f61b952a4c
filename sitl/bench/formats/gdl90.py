"""Plays a GDL 90 receiver, with the frames that `sitl/bench/gdl90.py` writes."""

from sitl.bench import gdl90
from sitl.bench.formats.encoder import Moment, Transmission


class Gdl90Encoder:
    def report(self, sent: Transmission, moment: Moment) -> bytes:
        return gdl90.traffic(
            sent.report,
            moment.frame,
            int(sent.address, 16),
            datum_offset=moment.offsets.get("pressure", 0.0),
            airborne=not sent.intruder.says_on_ground,
            emitter=sent.emitter.number,
        )

    def sign_of_life(self, moment: Moment) -> bytes:
        return gdl90.heartbeat()
