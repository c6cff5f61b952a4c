"""Carries a receiver's bytes to the real app's source."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from companion.runtime.address import Address, Scheme, is_file
from sitl.bench.channel import Channel


def write(source: str, data: bytes) -> None:
    """Sends a datagram to that UDP port, or replaces that file so that no half of it is read."""
    if is_file(source):
        draft = Path(f"{source}.new")
        draft.write_bytes(data)
        draft.replace(source)
        return
    address = replace(Address.parse(source), scheme=Scheme.UDP_OUT)
    with closing(Channel(address, timeout=0.0)) as channel:
        channel.write(data)
