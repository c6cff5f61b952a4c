"""Plays browsers of the live page for some seconds, and prints how many answers they got.

    python clients.py ordinary|eager|stuck|reading PORT COUNT SECONDS

It imports nothing of the project, so that it starts at once.
"""

import asyncio
import re
import socket
import sys
from contextlib import suppress

LOOPBACK = "127.0.0.1"
# s, as the page's own; and until the server no longer takes its last report for fresh
PAUSES = {"ordinary": 0.5, "reading": 3.5}


async def _browse(kind: str, port: int, answers: list[bytes]) -> None:
    """An eager one never pauses. A stuck one asks for the page many times, and reads none of it.

    A reading one asks for the report of the log that is being written, again and again.
    """
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)

    async def get(path: bytes) -> bytes:
        writer.write(_request(path))
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(head.partition(b"Content-Length:")[2].split()[0]))
        answers.append(head[:12])
        return body

    path = b"/state.json"
    if kind == "stuck":
        writer.write(_request(b"/") * 1000)
        await asyncio.Event().wait()
    if kind == "reading":
        path = re.findall(rb"/flights/[\w-]+\.html", await get(b"/flights"))[0]
        answers.pop()
    while True:
        await get(path)
        await asyncio.sleep(PAUSES.get(kind, 0.0))


def _request(path: bytes) -> bytes:
    return b"GET " + path + b" HTTP/1.1\r\nHost: localhost\r\n\r\n"


async def _main(kind: str, port: str, count: str, seconds: str) -> None:
    answers: list[bytes] = []
    browsers = asyncio.gather(*(_browse(kind, int(port), answers) for _ in range(int(count))))
    with suppress(asyncio.TimeoutError):
        await asyncio.wait_for(browsers, float(seconds))
    print(answers.count(b"HTTP/1.1 200"))


if __name__ == "__main__":
    asyncio.run(_main(*sys.argv[1:]))
