"""Plays browsers of the live page for some seconds, and prints how many answers they got.

    python clients.py ordinary|eager|stuck PORT COUNT SECONDS

It imports nothing of the project, so that it starts at once.
"""

import asyncio
import socket
import sys
from contextlib import suppress

LOOPBACK = "127.0.0.1"
POLL_INTERVAL = 0.5  # s, as the page's own


async def _browse(kind: str, port: int, answers: list[bytes]) -> None:
    """An eager one never pauses. A stuck one asks for the largest file, and reads none of it."""
    path, count = ("/plotly.js", 20) if kind == "stuck" else ("/state.json", 1)
    request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAccept-Encoding: gzip\r\n\r\n".encode()
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
    while True:
        writer.write(request * count)
        if kind == "stuck":
            await asyncio.Event().wait()
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(head.partition(b"Content-Length:")[2].split()[0]))
        answers.append(head[:12])
        await asyncio.sleep(POLL_INTERVAL * (kind == "ordinary"))


async def _main(kind: str, port: str, count: str, seconds: str) -> None:
    answers: list[bytes] = []
    browsers = asyncio.gather(*(_browse(kind, int(port), answers) for _ in range(int(count))))
    with suppress(asyncio.TimeoutError):
        await asyncio.wait_for(browsers, float(seconds))
    print(answers.count(b"HTTP/1.1 200"))


if __name__ == "__main__":
    asyncio.run(_main(*sys.argv[1:]))
