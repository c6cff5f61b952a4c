"""The receiver that the bench plays for each `via` that goes straight to the app."""

from collections.abc import Callable
from typing import NamedTuple

from companion.config.traffic import Format
from sitl.bench.formats.aircraft_json import AircraftJsonEncoder
from sitl.bench.formats.asterix import AsterixEncoder
from sitl.bench.formats.avr import AvrEncoder
from sitl.bench.formats.beast import BeastEncoder
from sitl.bench.formats.encoder import Encoder
from sitl.bench.formats.flarm import FlarmEncoder
from sitl.bench.formats.gdl90 import Gdl90Encoder
from sitl.bench.formats.ogn import OgnEncoder
from sitl.bench.formats.radar import RadarEncoder
from sitl.bench.formats.remote_id import RemoteIdEncoder
from sitl.bench.formats.sbs import SbsEncoder
from sitl.traffic.vias import ReceiverVia


class Played(NamedTuple):
    receiver: str  # its name in the app, whose alerts show 14 characters of it
    format: Format  # in which the app reads it
    encoder: Callable[[], Encoder]


FORMATS: dict[ReceiverVia, Played] = {
    "gdl90": Played("bench", "gdl90", Gdl90Encoder),
    "sbs": Played("bench-sbs", "sbs", SbsEncoder),
    "aircraft-json": Played("bench-json", "aircraft-json", AircraftJsonEncoder),
    "flarm": Played("bench-flarm", "flarm", FlarmEncoder),
    "beast": Played("bench-beast", "beast", BeastEncoder),
    "avr": Played("bench-avr", "avr", AvrEncoder),
    "remote-id": Played("bench-rid", "mavlink", RemoteIdEncoder),
    "asterix": Played("bench-asterix", "asterix", AsterixEncoder),
    "ogn": Played("bench-ogn", "ogn", OgnEncoder),
    "radar": Played("bench-radar", "tracks", RadarEncoder),
}
