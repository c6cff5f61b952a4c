"""The one grammar of the URLs by which the autopilot, a program and the receivers are reached."""

import errno
import re
import socket
from dataclasses import dataclass
from enum import Enum

from companion.errors import InputError

LOOPBACK = "127.0.0.1"
LAST_PORT = 65535


class Scheme(Enum):
    UDP_IN = "udpin"
    UDP_OUT = "udpout"
    TCP_IN = "tcpin"
    TCP_OUT = "tcpout"
    SERIAL = "serial"
    SERIAL_FLOW_CONTROL = "serial_flowcontrol"


SHORT_FORMS = {"udp": "udpin", "tcp": "tcpout"}
_NETWORK = re.compile(r"((?:tcp|udp)(?:in|out)?)://([^:/]*):(\d{1,5})/?")
_SERIAL = re.compile(r"(serial|serial_flowcontrol)://(.+):(\d{1,9})")


@dataclass(frozen=True)
class Address:
    scheme: Scheme
    place: str  # a host or a device
    number: int  # a port or a baud rate

    @classmethod
    def parse(cls, url: str) -> "Address":
        match = _NETWORK.fullmatch(url) or _SERIAL.fullmatch(url)
        if not match or (match.re is _NETWORK and not 0 < int(match[3]) <= LAST_PORT):
            raise InputError(
                f"cannot connect to '{url}': write udpin://HOST:PORT or tcpin://HOST:PORT to "
                "listen, udpout://HOST:PORT, tcpout://HOST:PORT or serial:///dev/DEVICE:BAUD"
            )
        scheme = Scheme(SHORT_FORMS.get(match[1], match[1]))
        return cls(scheme, match[2] or LOOPBACK, int(match[3]))

    @property
    def is_udp(self) -> bool:
        return self.scheme in (Scheme.UDP_IN, Scheme.UDP_OUT)

    @property
    def is_serial(self) -> bool:
        return self.scheme in (Scheme.SERIAL, Scheme.SERIAL_FLOW_CONTROL)


def is_file(source: str) -> bool:
    return "://" not in source


def is_http(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def check_free(url: str, patient: bool = False) -> None:
    """Refuses a UDP port on which another program listens, such as a second copy of this one.

    If `patient`, the address may be one that this computer does not have yet, as at boot.
    """
    address = Address.parse(url)
    if address.scheme is not Scheme.UDP_IN:
        return
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((address.place, address.number))
        except OSError as error:
            absent = error.errno == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror)
            if not (patient and absent):
                raise InputError(f"cannot listen on {url}: {error.strerror}") from None
