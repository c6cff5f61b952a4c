"""A receiver's bytes, and what is heard in them. Flight and replay decode and ration them alike."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from companion.traffic.formats.decoder import Decoder
from companion.traffic.picture import Heard
from companion.traffic.self_report import SelfReport

MOST_WAITING = 8192  # sightings that may wait for the control loop; the oldest give way
PER_TICK = 250  # sightings handed over at once, which bounds what traffic can cost a tick


class Piece(NamedTuple):
    """Bytes as they came from a receiver. None at all, and not `last`, mark a new connection."""

    receiver: str
    arrival: float
    data: bytes
    last: bool  # of a connection, a datagram or a document


def decoded(decoder: Decoder, piece: Piece) -> Heard | None:
    """None if the piece says nothing of the traffic or the receiver."""
    frames = decoder.frames
    corrupt = decoder.corrupt
    unusable = decoder.unusable
    sightings = decoder.feed(piece.data, piece.arrival, piece.last)
    frames = decoder.frames - frames
    corrupt = decoder.corrupt - corrupt
    valid = bool(sightings or frames)
    connected = not (piece.data or piece.last)
    if not (valid or corrupt or connected):
        return None
    counts = decoder.unusable - unusable, corrupt - frames
    zones = tuple(decoder.zones)
    decoder.zones.clear()
    own = SelfReport(decoder.fix, decoder.fault, decoder.alarm, *counts, connected, zones)
    return Heard(piece.receiver, piece.arrival, sightings, own, valid)


def storable(decoder: Decoder, piece: Piece) -> Piece | None:
    """Returns what a log may keep of the piece that was last decoded, if anything."""
    data = decoder.storable(piece.data)
    return piece._replace(data=data) if data or piece.last or not piece.data else None


class Backlog:
    """Rations one receiver's sightings."""

    def __init__(self) -> None:
        self._waiting: deque[Heard] = deque(maxlen=MOST_WAITING)

    def tick(self, new: Iterable[Heard | None]) -> list[Heard]:
        """The receiver's own news is never held back."""
        news = []
        for heard in filter(None, new):
            self._waiting.extend(Heard(*heard[:2], [each]) for each in heard.sightings)
            news.append(heard._replace(sightings=[]))
        count = min(len(self._waiting), PER_TICK)
        return news + [self._waiting.popleft() for _ in range(count)]
