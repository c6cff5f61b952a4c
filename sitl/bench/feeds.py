"""Carries a receiver's bytes to the app: to its source in real time, or straight to its decoder."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from companion.channels import Address, Channel
from companion.config.traffic import Format, ReceiverSettings
from companion.traffic.formats import decoder_for
from companion.traffic.picture import Heard
from companion.traffic.receivers import Backlog, Piece, decoded
from companion.traffic.sources import is_file


def is_document(format: Format) -> bool:
    """True if the receiver rewrites a file, and false if it sends a stream."""
    return format == "aircraft-json"


def write(source: str, data: bytes) -> None:
    """Sends a datagram to that UDP port, or replaces that file so that no half of it is read."""
    if is_file(source):
        draft = Path(f"{source}.new")
        draft.write_bytes(data)
        draft.replace(source)
        return
    address = replace(Address.parse(source), scheme="udpout")
    with closing(Channel(address, timeout=0.0)) as channel:
        channel.write(data)


class InProcessFeeds:
    """Does the work of the app's receiver threads. One that is never written to stays silent."""

    def __init__(self, receivers: Sequence[ReceiverSettings]) -> None:
        self._settings = {each.label: each for each in receivers}
        self._feeds: dict[str, _Feed] = {}

    def write(self, receiver: str, data: bytes) -> None:
        if receiver not in self._feeds:
            self._feeds[receiver] = _Feed(self._settings[receiver])
        self._feeds[receiver].waiting.append(data)

    def take(self, now: float) -> tuple[list[Piece], list[Heard]]:
        """The bytes that came since the last call, and one tick's share of what was heard."""
        # In the order of the configuration, which is how a replay reads them too.
        taken = [self._feeds[name].take(now) for name in self._settings if name in self._feeds]
        pieces = [piece for its_pieces, _ in taken for piece in its_pieces]
        heard = [each for _, its_heard in taken for each in its_heard]
        return pieces, heard


class _Feed:
    def __init__(self, settings: ReceiverSettings) -> None:
        self.waiting: list[bytes] = []
        self._settings = settings
        self._decoder = decoder_for(settings.format)
        self._backlog = Backlog()

    def take(self, now: float) -> tuple[list[Piece], list[Heard]]:
        last = is_document(self._settings.format)
        pieces = [Piece(self._settings.label, now, data, last) for data in self.waiting]
        self.waiting.clear()
        return pieces, self._backlog.tick(decoded(self._decoder, piece) for piece in pieces)
