"""MAVLink as bytes: a second link, or a telemetry log."""

from companion.px4 import wire
from companion.traffic.formats import mavlink
from companion.traffic.formats.decoder import Decoder
from companion.traffic.sighting import Sighting


class MavlinkDecoder(Decoder):
    def __init__(self) -> None:
        super().__init__()
        self._reader = wire.Reader()

    def feed(self, data: bytes, now: float | None, last: bool = False) -> list[Sighting]:
        messages = self._reader.feed(data, last)
        self.frames = self.frames + len(messages)
        self.corrupt = self._reader.corrupt
        self.unusable += sum(map(mavlink.unusable, messages))
        for message in messages:
            if message.name == "HEARTBEAT" and message["type"] in mavlink.RECEIVER_TYPES:
                self.fault = mavlink.fault(message)
        return [sighting for message in messages for sighting in mavlink.decode(message)]
