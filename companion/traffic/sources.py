"""Where a receiver's bytes come from. Each source is an endless run of pieces, or an OSError."""

import contextlib
import http.client
import os
import time
import urllib.request
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from companion.channels import Address, Channel
from companion.config.traffic import ReceiverSettings
from companion.errors import InputError
from companion.traffic.formats.aircraft_json import MAX_DOCUMENT

# Bytes, which are empty after a quiet moment, and whether they end a document.
Pieces = Generator[tuple[bytes, bool], None, None]

READ_TIMEOUT = 0.2  # s that a read waits
POLL_INTERVAL = 0.5  # s between two looks at aircraft.json
HTTP_TIME = 3.0  # s for a whole response


def is_file(source: str) -> bool:
    return "://" not in source


def opener(settings: ReceiverSettings) -> Callable[[], Pieces]:
    """Fails at once for a source that could never work."""
    source, is_http = settings.source, settings.source.startswith(("http://", "https://"))
    if (settings.format == "aircraft-json") != is_http and not is_file(source):
        raise InputError(f"{source}: aircraft-json, and no other format, is read over http://")
    if settings.format == "aircraft-json":
        return partial(_polled, partial(_fetch if is_http else _snapshot, source))
    return (
        partial(_followed, Path(source))
        if is_file(source)
        else partial(_streamed, Address.parse(source))
    )


def _streamed(address: Address) -> Pieces:
    with contextlib.closing(Channel(address, READ_TIMEOUT)) as channel:
        while True:
            yield channel.read(), False


def _followed(path: Path) -> Pieces:
    """What is added to a file. What it already holds is the past, not traffic."""
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as file:
        if file.seekable():
            file.seek(0, os.SEEK_END)
        while True:
            data = file.read(65536) or b""
            if not data:
                time.sleep(READ_TIMEOUT / 4)
                if _replaced(path, file):
                    raise OSError("the file was replaced")
            yield data, False


def _replaced(path: Path, file: BinaryIO) -> bool:
    current = path.stat()
    return not os.path.samestat(current, os.fstat(file.fileno())) or (
        file.seekable() and current.st_size < file.tell()
    )


def _polled(read: Callable[[], bytes]) -> Pieces:
    while True:
        yield read(), True
        time.sleep(POLL_INTERVAL)


def _snapshot(path: str) -> bytes:
    with Path(path).open("rb") as file:
        return file.read(MAX_DOCUMENT + 1)


def _fetch(url: str) -> bytes:
    """Only from the configured address: no proxy, and no redirect."""
    client = urllib.request.OpenerDirector()
    client.add_handler(urllib.request.HTTPHandler())
    client.add_handler(urllib.request.HTTPSHandler())
    body, end = b"", time.monotonic() + HTTP_TIME
    try:
        with client.open(url, timeout=HTTP_TIME) as response:
            if response.status != 200:
                raise OSError(f"HTTP status {response.status}")
            while len(body) <= MAX_DOCUMENT and (data := response.read1(1 << 18)):
                body += data
                if time.monotonic() > end:
                    raise TimeoutError("the response is too slow")
    except (http.client.HTTPException, ValueError) as error:
        raise OSError(f"bad HTTP: {error!r}") from None
    return body
