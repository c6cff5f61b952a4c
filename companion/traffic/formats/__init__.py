"""One decoder for each format that receivers send. None of them does any I/O."""

import importlib

from companion.config.traffic import Format
from companion.traffic.formats.decoder import Decoder

_DECODERS: dict[Format, tuple[str, str]] = {
    "mavlink": ("mavlink_stream", "MavlinkDecoder"),
    "sbs": ("sbs", "SbsDecoder"),
    "beast": ("modes", "BeastDecoder"),
    "avr": ("modes", "AvrDecoder"),
    "aircraft-json": ("aircraft_json", "AircraftJsonDecoder"),
    "gdl90": ("gdl90", "Gdl90Decoder"),
    "flarm": ("flarm", "FlarmDecoder"),
    "tracks": ("tracks", "TracksDecoder"),
    "asterix": ("asterix", "AsterixDecoder"),
    "ogn": ("ogn", "OgnDecoder"),
}


def decoder_for(name: Format) -> Decoder:
    """Imported on demand: Mode S is an extra, and pymavlink and libasterix are large."""
    module, kind = _DECODERS[name]
    decoder: Decoder = getattr(importlib.import_module(f"{__name__}.{module}"), kind)()
    return decoder
