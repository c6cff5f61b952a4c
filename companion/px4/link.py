"""The autopilot's messages, through mavsdk's asyncio interface.

Only its direct plugin is used. Its Offboard plugin would resend the last setpoint from C++ while
Python hangs, which defeats PX4's failsafe, and its Transponder plugin drops the flags. The runtime
carries the bytes. mavsdk takes those only through its blocking core, whose calls return at once.
"""

import asyncio
import contextlib
import json
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from mavsdk import Mavsdk
from mavsdk.asyncio import ComponentType, Configuration
from mavsdk.asyncio.plugins.mavlink_direct_server import (
    MavlinkDirectServerAsync,
    MavlinkDirectServerError,
    MavlinkMessage,
)
from mavsdk.logging import log_subscribe, log_unsubscribe

from companion.config.flight import FlightSettings
from companion.px4 import frames
from companion.px4.events import EVENT_MESSAGES
from companion.px4.message import Message
from companion.px4.plans import TRANSFER_MESSAGES
from companion.px4.senders import is_own
from companion.px4.session import WING_STREAMS, streams_for
from companion.px4.setpoints import LOCAL_POSITION

REPLIES = (
    "HEARTBEAT",
    "COMMAND_ACK",
    "PARAM_VALUE",
    "AUTOPILOT_VERSION",
    "MISSION_CURRENT",
    "MISSION_ITEM_REACHED",
    "STATUSTEXT",
    "COMMAND_LONG",
    *EVENT_MESSAGES,
    *TRANSFER_MESSAGES,
)
QUEUE_LENGTH = 512  # messages between two ticks; the oldest give way
EVERY_MESSAGE = ""  # one subscription for each name would not keep the order between them
_FIELDS = json.JSONDecoder(strict=False)

log = logging.getLogger(__name__)


class MavsdkLink:
    def __init__(
        self, flight: FlightSettings, wanted: Iterable[str], write: Callable[[bytes], None]
    ) -> None:
        """`wanted` names the messages to hear besides the usual streams and the replies."""
        self._system = flight.system_id
        self._component = flight.component_id
        names = [*streams_for(flight), *WING_STREAMS, *REPLIES, *wanted]
        if flight.mode == "filter":
            names.append(LOCAL_POSITION)
        self._wanted = {frames.IDS[name] for name in names}
        self._write = write
        # Apart, so that a flood of traffic cannot push out the vehicle's own state.
        self._own: deque[tuple[Message, float]] = deque(maxlen=QUEUE_LENGTH)
        self._traffic: deque[tuple[Message, float]] = deque(maxlen=QUEUE_LENGTH)
        self._core: Any = None
        self._direct: Any = None

    async def run(self) -> None:
        identity = Configuration.create_with_component_type(ComponentType.COMPANION_COMPUTER)
        identity.system_id = self._system
        identity.component_id = self._component
        log_subscribe(lambda *_: True)  # it would print to standard output
        core = Mavsdk(identity)  # which sends our heartbeat
        try:
            core.add_any_connection("raw://")
            loop = asyncio.get_running_loop()
            core.subscribe_raw_bytes_to_be_sent(
                lambda data: loop.call_soon_threadsafe(self._write, data)
            )
            self._core = core
            self._direct = MavlinkDirectServerAsync(core.server_component())
            async with contextlib.aclosing(self._direct.subscribe_message(EVERY_MESSAGE)) as heard:
                async for raw in heard:
                    self._keep(raw)
        finally:
            self._core = self._direct = None
            core.destroy()
            log_unsubscribe()

    def deliver(self, heard: Iterable[bytes]) -> None:
        """Most of what PX4 streams is not wanted, and mavsdk would make JSON of it all."""
        data = b"".join(frame for frame in heard if frames.message_id(frame) in self._wanted)
        if data and self._core is not None:
            self._core.pass_received_raw_bytes(data)

    def take(self) -> list[tuple[Message, float]]:
        arrived = [*self._own, *self._traffic]
        self._own.clear()
        self._traffic.clear()
        return arrived

    async def send(self, message: Message) -> None:
        if self._direct is None:
            return
        raw = MavlinkMessage(
            message.name,
            self._system,
            self._component,
            message.fields.get("target_system", 0),
            message.fields.get("target_component", 0),
            json.dumps(message.fields),
        )
        try:
            await self._direct.send_message(raw)
        except MavlinkDirectServerError as error:
            log.debug("%s not sent: %s", message.name, error)  # the silence will show the cause

    def _keep(self, raw: Any) -> None:
        try:
            fields = _FIELDS.decode(raw.fields_json)
        except ValueError:
            return
        message = Message(raw.message_name, fields, raw.system_id, raw.component_id)
        queue = self._own if is_own(message, self._system) else self._traffic
        queue.append((message, time.monotonic()))
