"""The receivers that the bench plays: how the app is told of them, and what they send when."""

import math
from collections.abc import Sequence
from pathlib import Path

from companion.app.cli import EXTRAS
from companion.config.traffic import DatumSetting, ReceiverSettings, is_document
from companion.errors import InputError
from companion.runtime.address import LOOPBACK
from companion.traffic.formats import decoder_for
from sitl.bench.formats import autopilot
from sitl.bench.formats.encoder import Moment, Transmission
from sitl.bench.formats.table import FORMATS
from sitl.bench.ports import free_port
from sitl.bench.station import Station
from sitl.standin.autopilot import GROUND
from sitl.traffic.vias import ReceiverVia

BEAT = 1.0  # s between a receiver's signs of life


def settings(via: ReceiverVia, out: Path) -> ReceiverSettings:
    """Returns the app's settings for that receiver. One that rewrites a file keeps it in `out`."""
    played = FORMATS[via]
    try:
        decoder_for(played.format)
    except ModuleNotFoundError as error:
        if error.name not in EXTRAS:
            raise
        raise InputError(
            f"via '{via}' needs {error.name} to be decoded: "
            f"install the extra, pip install '.[{EXTRAS[error.name]}]'"
        ) from None
    if is_document(played.format):
        source = str(out.resolve() / "aircraft.json")
    else:
        source = f"udp://{LOOPBACK}:{free_port()}"
    return ReceiverSettings(format=played.format, source=source, name=played.receiver)


class Receivers:
    """Those of the ownship's app, and the module on its autopilot."""

    def __init__(self, vias: Sequence[ReceiverVia], autopilot_datum: DatumSetting) -> None:
        self._encoders = {via: FORMATS[via].encoder() for via in vias}
        self._autopilot_datum = autopilot_datum
        self._beaten = -math.inf

    def beat_due(self, now: float) -> bool:
        return bool(self._encoders) and now - self._beaten >= BEAT - 1e-6

    def show_life(self, station: Station, moment: Moment) -> None:
        """The module on the autopilot is left out, since the station sends its heartbeat."""
        self._beaten = moment.now
        if not _silenced(station, moment):
            for via, encoder in self._encoders.items():
                _feed(station, via, encoder.sign_of_life(moment))

    def pass_on(self, sent: Transmission, station: Station, moment: Moment) -> None:
        if _silenced(station, moment):
            return
        via = sent.intruder.via
        if via == "adsb":
            message = autopilot.adsb_vehicle(sent, moment, self._autopilot_datum)
            station.autopilot.send(GROUND, message)
        elif via == "telemetry":
            station.autopilot.send(GROUND, autopilot.telemetry(sent, moment))
        else:
            _feed(station, via, self._encoders[via].report(sent, moment))


def _silenced(station: Station, moment: Moment) -> bool:
    return station.relay.active("traffic-silence", moment.now)


def _feed(station: Station, via: ReceiverVia, data: bytes) -> None:
    if data and station.app is not None:
        station.app.receive(data, FORMATS[via].receiver)
