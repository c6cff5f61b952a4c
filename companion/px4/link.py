"""The MAVLink connection to the autopilot, through mavsdk.

Only mavsdk's direct plugin is used. Its Offboard plugin would resend the last setpoint from C++
while Python hangs, which defeats PX4's failsafe, and its Transponder plugin drops the flags.
"""

import contextlib
import errno
import json
import logging
import os
import re
import socket
import termios
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.logging import log_subscribe, log_unsubscribe
from mavsdk.plugins.mavlink_direct_server import (
    MavlinkDirectServer,
    MavlinkDirectServerError,
    MavlinkMessage,
)

from companion.errors import InputError
from companion.px4 import protocol
from companion.px4.autopilot import is_own
from companion.px4.events import EVENT_MESSAGES
from companion.px4.message import Message
from companion.px4.plans import TRANSFER_MESSAGES
from companion.px4.session import STREAMS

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
REOPEN_AFTER = 4.0  # s of silence after which a serial or TCP connection is opened afresh
_FIELDS = json.JSONDecoder(strict=False)
_URL = re.compile(
    r"(udpin|udpout|tcpin|tcpout)://([^:/]+):(\d{1,5})|serial(?:_flowcontrol)?://.+:\d+"
)

log = logging.getLogger(__name__)


def check_url(url: str, patient: bool = False) -> None:
    """If `patient`, an address may be one that this computer does not have yet, as at boot."""
    match = _URL.fullmatch(url)
    if not match or (match[3] and not 0 < int(match[3]) < 65536):
        raise InputError(
            f"cannot connect to '{url}': write udpin://HOST:PORT, udpout://HOST:PORT, "
            "tcpout://HOST:PORT, tcpin://HOST:PORT or serial:///dev/DEVICE:BAUD"
        )
    if match[1] == "udpin":  # mavsdk would share the port silently and lose half the messages
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind((match[2], int(match[3])))
            except OSError as error:
                absent = error.errno == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror)
                if not (patient and absent):
                    raise InputError(f"cannot listen on {url}: {error.strerror}") from None


def _stop_spinning(device: str) -> None:
    """Makes a serial port say "nothing yet" when it is empty, and not "end of file".

    As mavsdk 4.1 sets the port up, it reads again at once and for ever, which takes a whole core.
    """
    with contextlib.suppress(OSError, termios.error):  # a port that has gone is opened afresh
        port = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            *flags, controls = termios.tcgetattr(port)
            controls[termios.VMIN] = 1
            termios.tcsetattr(port, termios.TCSANOW, [*flags, controls])
        finally:
            os.close(port)


class Link:
    def __init__(
        self,
        url: str,
        system: int,
        wanted: Iterable[str],
        component: int = protocol.COMPANION_COMPONENT,
    ) -> None:
        """`wanted` names the messages to hear besides the usual streams and the replies."""
        self._url, self._system, self._component = url, system, component
        self._heard, self._closed = 0.0, threading.Event()
        self._opener = threading.Thread(target=self._reopen_until_closed, name="link", daemon=True)
        # Apart, so that a flood of traffic cannot push out the vehicle's own state.
        self._own: deque[tuple[float, Any]] = deque(maxlen=QUEUE_LENGTH)
        self._traffic: deque[tuple[float, Any]] = deque(maxlen=QUEUE_LENGTH)
        log_subscribe(lambda *_: True)  # it would print to standard output
        identity = Configuration.create_with_component_type(ComponentType.COMPANION_COMPUTER)
        identity.system_id, identity.component_id = system, component
        self._sdk = Mavsdk(identity)  # which sends our heartbeat
        self._direct = MavlinkDirectServer(self._sdk.server_component())
        for name in {*STREAMS, *REPLIES, *wanted}:
            self._direct.subscribe_message(name, self._arrived)

    def keep_open(self) -> None:
        """Opens the connection on a thread of its own, and again whenever it has gone silent."""
        self._opener.start()

    def _reopen_until_closed(self) -> None:
        complained = False
        while not self._closed.is_set():
            try:
                handle = self._sdk.add_any_connection_with_handle(self._url)
            except Exception as error:  # mavsdk raises plain Exception here
                if not complained:
                    log.warning("cannot open %s (%s); trying every second", self._url, error)
                complained = True
                self._closed.wait(1.0)
                continue
            if self._url.startswith(("udp", "tcpin")):
                return  # these do not break
            if self._url.startswith("serial"):
                _stop_spinning(self._url.partition("://")[2].rpartition(":")[0])
            self._heard, complained = time.monotonic(), False
            while time.monotonic() - self._heard < REOPEN_AFTER:
                if self._closed.wait(0.5):
                    return
            self._sdk.remove_connection(handle)

    def open_raw(self, send: Callable[[bytes], None]) -> Callable[[bytes], None]:
        """In place of `keep_open`, when another carries the bytes. Returns where to put them."""
        self._sdk.add_any_connection("raw://")
        self._sdk.subscribe_raw_bytes_to_be_sent(send)
        deliver: Callable[[bytes], None] = self._sdk.pass_received_raw_bytes
        return deliver

    def received(self) -> Iterator[tuple[Message, float]]:
        """What has arrived since the last call, and when."""
        for queue in (self._own, self._traffic):
            for _ in range(len(queue)):
                arrival, raw = queue.popleft()
                try:
                    fields = _FIELDS.decode(raw.fields_json)
                except ValueError:
                    continue
                yield Message(raw.message_name, fields, raw.system_id, raw.component_id), arrival

    def send(self, message: Message) -> None:
        target = message.fields.get("target_system", 0), message.fields.get("target_component", 0)
        raw = MavlinkMessage(
            message.name,
            self._system,
            self._component,
            *target,
            json.dumps(message.fields),
        )
        try:
            self._direct.send_message(raw)
        except MavlinkDirectServerError as error:
            log.debug("%s not sent: %s", message.name, error)  # the silence will show the cause

    def close(self) -> None:
        self._closed.set()
        if self._opener.is_alive():
            self._opener.join()
        self._sdk.destroy()
        log_unsubscribe()

    def _arrived(self, raw: Any, _: object) -> None:
        self._heard = now = time.monotonic()
        sender = Message(raw.message_name, {}, raw.system_id, raw.component_id)
        (self._own if is_own(sender, self._system) else self._traffic).append((now, raw))
