"""Bytes in each receiver's format."""

import operator
from functools import reduce

from companion.px4 import wire
from companion.px4.message import Message
from sitl.bench.formats.gdl90 import framed as gdl90_frame

EVEN, ODD = "8D40621D58C382D690C8AC2863A7", "8D40621D58C386435CC412692AD6"  # a textbook pair
GDL90_TRAFFIC = bytes.fromhex(
    "1400AB45491FEF15A889780F09A907B00120014E3832355620202000"
)  # the ICD's


def nmea(body):
    return f"${body}*{reduce(operator.xor, body.encode()):02X}\r\n".encode()


def beast(frame, clock=0x1A1A):
    return b"\x1a3" + (clock.to_bytes(6, "big") + b"\x1a" + bytes.fromhex(frame)).replace(
        b"\x1a", b"\x1a\x1a"
    )


def message(name, **fields):
    return wire.complete(Message(name, fields, 7, 1))


ADSB = {
    "ICAO_address": 0xABC123,
    "lat": 470000000,
    "lon": -80000000,
    "altitude": 500000,
    "flags": 0x9F,
}
SAMPLES = {
    "sbs": b"MSG,3,1,1,ABC123,1,,,,,,1000,,,47.5,-8.25,,,,,,0\r\n",
    "avr": f"*{ODD};\n*{EVEN};\n".encode(),
    "beast": beast(ODD) + beast(EVEN),
    "gdl90": gdl90_frame(GDL90_TRAFFIC),
    "flarm": nmea("GPGGA,120000,4730.0,N,00815.0,W,1,9,1,500.0,M,47,M,,")
    + nmea("PFLAA,0,1000,0,-50,2,DD1234,90,,30,-1.4,1"),
    "mavlink": wire.Writer().encode(message("ADSB_VEHICLE", **ADSB)),
}
