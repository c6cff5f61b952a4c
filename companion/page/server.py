"""Serves the live page. It is a process of its own, so that no browser can hold the app up.

    python server.py ADDRESS PORT

Each line on standard input is the newest state, in JSON, and its end is the server's. Nothing goes
the other way. It imports none of the app, which would take seconds and much memory.
"""

import asyncio
import gzip
import hashlib
import os
import re
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path

from aiohttp import web

HERE = Path(__file__).parent
NICENESS = 19  # the least priority
RETRY_INTERVAL = 1.0  # s
LONGEST_STATE = 1 << 26  # bytes
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
LOCAL_HOST = re.compile(r"(localhost|[\d.]+|\[[\da-f:]+\])(:\d+)?", re.IGNORECASE)


class Pages:
    def __init__(self, on_loopback: bool) -> None:
        self._on_loopback = on_loopback
        self._state = b"null"
        self._received = time.monotonic()
        plotly = find_spec("plotly")
        assert plotly is not None and plotly.origin is not None
        files = {
            "/": HERE / "page.html",
            "/page.js": HERE / "page.js",
            "/drawing.js": HERE.parent / "recording" / "drawing.js",
            "/plotly.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js",
        }
        self._files = {
            url: gzip.compress(path.read_bytes(), 6, mtime=0) for url, path in files.items()
        }
        self._tags = {url: hashlib.sha256(data).hexdigest() for url, data in self._files.items()}

    async def read_states(self) -> None:
        lines = asyncio.StreamReader(LONGEST_STATE)
        await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
        )
        async for line in lines:
            self._state = line
            self._received = time.monotonic()

    async def answer(self, request: web.Request) -> web.Response:
        # A site on the internet could otherwise read it, by pointing its own name at loopback.
        if self._on_loopback and not LOCAL_HOST.fullmatch(request.host):
            raise web.HTTPForbidden(text="Open this page as localhost.")
        if request.path == "/state.json":
            age = {"X-Age": f"{time.monotonic() - self._received:.2f}"}
            headers = HEADERS | age | {"Cache-Control": "no-store"}
            return web.Response(body=self._state, content_type="application/json", headers=headers)
        if request.path not in self._files:
            raise web.HTTPNotFound
        headers = HEADERS | {"ETag": f'"{self._tags[request.path]}"'}
        if request.headers.get("If-None-Match") == headers["ETag"]:
            return web.Response(status=304, headers=headers)
        body = self._files[request.path]
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        else:
            body = gzip.decompress(body)
        kind = "text/html" if request.path == "/" else "text/javascript"
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=headers)


async def serve(pages: Pages, address: str, port: int) -> None:
    """The address may not be up yet, or the port be taken, so it keeps trying."""
    app = web.Application()
    app.router.add_get("/{path:.*}", pages.answer)
    runner = web.AppRunner(app, access_log=None)
    told = None
    await runner.setup()
    while True:
        site = web.TCPSite(runner, address, port)
        try:
            await site.start()
            break
        except OSError as error:
            await site.stop()
            if error.errno != told:
                cause = os.strerror(told := error.errno or 0)
                print(f"page: port {port} on {address}: {cause}; trying again", file=sys.stderr)
            await asyncio.sleep(RETRY_INTERVAL)


async def run(pages: Pages, address: str, port: int) -> None:
    await asyncio.gather(serve(pages, address, port), _read_to_the_end(pages))


async def _read_to_the_end(pages: Pages) -> None:
    await pages.read_states()
    os._exit(0)  # without waiting for a stuck browser


def main(address: str, port: str) -> None:
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, NICENESS)
    asyncio.run(run(Pages(ip_address(address).is_loopback), address, int(port)))


if __name__ == "__main__":
    main(*sys.argv[1:])
