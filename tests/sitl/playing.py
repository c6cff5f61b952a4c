"""Plays intruders through the bench's receivers and the app's decoders, with nothing flying."""

from pathlib import Path
from types import SimpleNamespace

from companion.config.traffic import ReceiverSettings, is_document
from companion.px4 import wire
from companion.traffic.formats import decoder_for
from companion.traffic.receivers import Backlog, Piece, decoded
from sitl.bench import receivers
from sitl.bench.formats.encoder import Moment
from sitl.bench.relay import Relay
from sitl.bench.sky import Sky
from sitl.simulation.earth import HOME
from sitl.traffic.intruders import Intruder
from sitl.traffic.vias import RECEIVER_VIAS

HEARD_VIAS = [via for via in RECEIVER_VIAS if via != "radar"]
VIAS = ["adsb", "telemetry", *HEARD_VIAS]
OFFSETS = {"sea-level": 0.0, "ellipsoid": 47.0, "pressure": -85.0}
OWN = (30.0, -20.0, -25.0)
STEP = 0.25  # s
NOON = 1_767_268_800.0


class Feeds:
    """Decodes what each receiver was sent, as the app does."""

    def __init__(self, settings):
        self._formats = {each.label: each.format for each in settings}
        self._decoders = {each.label: decoder_for(each.format) for each in settings}
        self._waiting = []

    def write(self, name, data):
        self._waiting.append((name, data))

    def take(self, now):
        pieces = [Piece(n, now, data, is_document(self._formats[n])) for n, data in self._waiting]
        self._waiting.clear()
        return pieces, Backlog().tick(decoded(self._decoders[p.receiver], p) for p in pieces)


def intruder(via, **keys):
    """It hovers, and its reports are exact and come at once."""
    usual = {
        "name": "AB12",
        "via": via,
        "position": (400, -300, -70),
        "motion": {"type": "hovering"},
        "reports_velocity": True,
        "noise": 0,
        "latency": 0,
    }
    return Intruder.parse(usual | keys, "")


def play(intruders, seconds, frame=HOME, offsets=OFFSETS):
    """Returns the `pieces` that were sent, all that was `heard`, and each time and `sighting`."""
    vias = [via for via in RECEIVER_VIAS if any(each.via == via for each in intruders)]
    autopilot = ReceiverSettings(format="mavlink", source="unused", name="forwarded")
    feeds = Feeds([autopilot, *(receivers.settings(via, Path()) for via in vias)])
    writer = wire.Writer()
    station = SimpleNamespace(
        relay=Relay(1),
        app=SimpleNamespace(receive=lambda data, name: feeds.write(name, data)),
        autopilot=SimpleNamespace(send=lambda _, m: feeds.write("forwarded", writer.encode(m))),
    )
    played = receivers.Receivers(vias, "auto")
    sky = Sky(0)
    for each in intruders:
        sky.add(each, 0.0)
    result = SimpleNamespace(pieces=[], heard=[])
    for step in range(round(-2.0 / STEP), round(seconds / STEP) + 1):
        now = step * STEP
        moment = Moment(now, NOON + now, frame, offsets, OWN)
        for scripted in sky.present:
            for sent in scripted.due(now):
                played.pass_on(sent, station, moment)
        if played.beat_due(now):
            played.show_life(station, moment)
        pieces, heard = feeds.take(now)
        result.pieces += pieces
        result.heard += heard
    result.sightings = [(h.arrival, each) for h in result.heard for each in h.sightings]
    return result
