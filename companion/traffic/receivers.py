"""Reads one receiver on a thread of its own, and opens it again whenever it fails."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from companion.config.traffic import ReceiverSettings
from companion.traffic import sources
from companion.traffic.formats import decoder_for
from companion.traffic.formats.decoder import Decoder
from companion.traffic.picture import Heard
from companion.traffic.self_report import SelfReport
from companion.traffic.sighting import Sighting

MAX_RATE = 256_000  # bytes a second on a stream; a busy site sends about 100,000
MOST_WAITING = 8192  # sightings that may wait for the control loop; the oldest give way
PER_TICK = 250  # sightings handed over at once, which bounds what traffic can cost a tick
RETRY_INTERVAL = 1.0  # s

log = logging.getLogger(__name__)


class Piece(NamedTuple):
    """Bytes as they came from a receiver. None at all, and not `last`, mark a new connection."""

    receiver: str
    arrival: float
    data: bytes
    last: bool  # of a connection, a datagram or a document


def decoded(decoder: Decoder, piece: Piece) -> Heard | None:
    """None if the piece says nothing of the traffic or the receiver."""
    frames, corrupt, unusable = decoder.frames, decoder.corrupt, decoder.unusable
    sightings = decoder.feed(piece.data, piece.arrival, piece.last)
    frames, corrupt = decoder.frames - frames, decoder.corrupt - corrupt
    valid, connected = bool(sightings or frames), not (piece.data or piece.last)
    if not (valid or corrupt or connected):
        return None
    counts = decoder.unusable - unusable, corrupt - frames
    zones = tuple(decoder.zones)
    decoder.zones.clear()
    own = SelfReport(decoder.fix, decoder.fault, decoder.alarm, *counts, connected, zones)
    return Heard(piece.receiver, piece.arrival, sightings, own, valid)


class Backlog:
    """Rations one receiver's sightings. It has no thread, so replay rations them alike."""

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


class Receiver:
    def __init__(self, settings: ReceiverSettings) -> None:
        self.name, self._settings = settings.label, settings
        self._open = sources.opener(settings)
        self.decoder = decoder_for(settings.format)
        self.refused = 0  # bytes beyond MAX_RATE
        self.failure: str | None = None
        self._pieces: deque[tuple[Piece, Heard | None]] = deque(maxlen=MOST_WAITING)
        self._backlog = Backlog()
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name=f"receiver {self.name}", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def take(self) -> tuple[list[Piece], list[Heard]]:
        """The bytes that came since the last call, and one tick's share of what was heard."""
        new = [self._pieces.popleft() for _ in range(len(self._pieces))]
        return [piece for piece, _ in new], self._backlog.tick(heard for _, heard in new)

    def received(self) -> Iterator[tuple[float, list[Sighting]]]:
        """Arrival times and sightings. A valid frame with no aircraft in it gives an empty list."""
        for heard in self.take()[1]:
            if heard.has_frames:
                yield heard.arrival, list(heard.sightings)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with contextlib.closing(self._open()) as pieces:
                    self._read(pieces)
            except Exception as error:  # whatever went wrong, a receiver must come back
                if self.failure != str(error):
                    trace = not isinstance(error, OSError)
                    log.warning(
                        "receiver %s: %s: %s; retrying",
                        self.name,
                        self._settings.source,
                        error,
                        exc_info=trace,
                    )
                self.failure = str(error)
                self._stopping.wait(RETRY_INTERVAL)

    def _read(self, pieces: sources.Pieces) -> None:
        second, taken, alive = 0, 0, time.monotonic()
        is_tcp = greet = self._settings.source.startswith("tcp")
        try:
            for data, last in pieces:
                now, self.failure = time.monotonic(), None
                if self._stopping.is_set():
                    return
                if greet:  # a first read that does not fail shows that somebody is there
                    self._take_in(Piece(self.name, now, b"", False))
                    greet = False
                second, taken = int(now), len(data) + (taken if second == int(now) else 0)
                if taken > MAX_RATE and not last:
                    self.refused += len(data)
                    self._decode(b"", now, True)  # or the lines on both sides of the gap would join
                    time.sleep(0.005)
                elif self._decode(data, now, last):
                    alive = now
                # A TCP peer that lost power never closes the connection.
                if now - alive > self._settings.silent_after and is_tcp:
                    return
        finally:
            self._decode(b"", time.monotonic(), True)

    def _decode(self, data: bytes, now: float, last: bool) -> bool:
        """True if there was a valid frame."""
        if not data and not last:
            return False  # the source only woke up
        return self._take_in(Piece(self.name, now, data, last))

    def _take_in(self, piece: Piece) -> bool:
        heard = decoded(self.decoder, piece)
        self._pieces.append((piece, heard))
        return heard is not None and heard.has_frames
