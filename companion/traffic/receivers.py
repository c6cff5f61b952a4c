"""Reads one receiver on a thread of its own, and opens it again whenever it fails."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Iterator

from companion.config.traffic import ReceiverSettings
from companion.traffic import sources
from companion.traffic.formats import decoder_for
from companion.traffic.sighting import Sighting

MAX_RATE = 256_000  # bytes a second on a stream; a busy site sends about 100,000
BACKLOG = 8192  # sightings that may wait for the control loop; the oldest give way
PER_TICK = 250  # sightings handed over at once, which bounds what traffic can cost a tick
RETRY = 1.0  # s

log = logging.getLogger(__name__)


class Receiver:
    def __init__(self, settings: ReceiverSettings) -> None:
        self.name, self._settings = settings.label, settings
        self._open = sources.opener(settings)
        self.decoder = decoder_for(settings.format)
        self.refused = 0  # bytes beyond MAX_RATE
        self.failure: str | None = None
        self._sightings: deque[tuple[float, Sighting]] = deque(maxlen=BACKLOG)
        self._signs_of_life: deque[float] = deque(maxlen=1)
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name=f"receiver {self.name}", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def received(self) -> Iterator[tuple[float, list[Sighting]]]:
        """Arrival times and sightings. A valid frame with no aircraft in it gives an empty list."""
        for _ in range(min(len(self._sightings), PER_TICK)):
            arrival, sighting = self._sightings.popleft()
            yield arrival, [sighting]
        if self._signs_of_life:
            yield self._signs_of_life.pop(), []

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
                self._stopping.wait(RETRY)

    def _read(self, pieces: sources.Pieces) -> None:
        second, taken, alive = 0, 0, time.monotonic()
        try:
            for data, last in pieces:
                now, self.failure = time.monotonic(), None
                if self._stopping.is_set():
                    return
                second, taken = int(now), len(data) + (taken if second == int(now) else 0)
                if taken > MAX_RATE and not last:
                    self.refused += len(data)
                    self._decode(b"", now, True)  # or the lines on both sides of the gap would join
                    time.sleep(0.005)
                elif self._decode(data, now, last):
                    alive = now
                # A TCP peer that lost power never closes the connection.
                if now - alive > self._settings.silent_after and self._settings.source.startswith(
                    "tcp"
                ):
                    return
        finally:
            self._decode(b"", time.monotonic(), True)

    def _decode(self, data: bytes, now: float, last: bool) -> bool:
        """True if there was a valid frame."""
        before = self.decoder.frames
        self._sightings.extend((now, sighting) for sighting in self.decoder.feed(data, now, last))
        if self.decoder.frames > before:
            self._signs_of_life.append(now)
        return self.decoder.frames > before
