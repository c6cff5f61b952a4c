"""Carries a receiver's bytes from a file or a web server. Every failure is an OSError."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import BinaryIO

from companion.runtime.connections import Port
from companion.runtime.workers import Start, on_worker
from companion.traffic.formats.aircraft_json import MAX_DOCUMENT

FOLLOW_INTERVAL = 0.05  # s between two looks at a file that grows
POLL_INTERVAL = 0.5  # s between two looks at a document
HTTP_TIME = 3.0  # s for a whole response
CHUNK = 1 << 16  # bytes


async def follow(path: Path, start: Start, port: Port) -> None:
    """Delivers what is added to a file. What it already holds is the past, and not traffic."""
    with closing(await on_worker(start, "receiver", partial(_opened_at_end, path))) as file:
        try:
            while True:
                if data := await on_worker(start, "receiver", partial(_added, path, file)):
                    port.deliver(data)
                else:
                    await asyncio.sleep(FOLLOW_INTERVAL)
        finally:
            port.disconnected()


async def poll_file(path: Path, start: Start, port: Port) -> None:
    await _poll(partial(on_worker, start, "receiver", partial(_snapshot, path)), port)


async def poll_server(url: str, port: Port) -> None:
    """Reads only from the configured address: through no proxy, and after no redirect."""
    import aiohttp  # which is slow to load

    async def fetch() -> bytes:
        async with session.get(url, allow_redirects=False) as response:
            if response.status != 200:
                raise OSError(f"HTTP status {response.status}")
            body = b""
            while len(body) <= MAX_DOCUMENT and (data := await response.content.read(CHUNK)):
                body += data
            return body

    try:
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(HTTP_TIME)) as session:
            await _poll(fetch, port)
    except asyncio.TimeoutError:
        raise TimeoutError("the response is too slow") from None
    except aiohttp.ClientError as error:
        raise OSError(str(error)) from None


async def _poll(read: Callable[[], Awaitable[bytes]], port: Port) -> None:
    while True:
        port.deliver(await read())
        await asyncio.sleep(POLL_INTERVAL)


def _opened_at_end(path: Path) -> BinaryIO:
    file = os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0)
    if file.seekable():
        file.seek(0, os.SEEK_END)
    return file


def _added(path: Path, file: BinaryIO) -> bytes:
    if data := file.read(CHUNK):
        return data
    current = path.stat()
    shrunk = file.seekable() and current.st_size < file.tell()
    if shrunk or not os.path.samestat(current, os.fstat(file.fileno())):
        raise OSError("the file was replaced")
    return b""


def _snapshot(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_DOCUMENT + 1)
