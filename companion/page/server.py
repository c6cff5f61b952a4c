"""Serves the live page. It is a process of its own, so that no browser can hold the app up.

The first line on standard input is its settings, and each further one is the newest state, in JSON.
Nothing goes the other way. It imports no stage of the app, which would take much time and memory.
"""

import asyncio
import json
import os
import re
import signal
import sys
import time
from base64 import b64encode
from contextlib import suppress
from hashlib import sha256
from ipaddress import ip_address
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from companion.page.flights import Flights
from companion.page.password import Doorkeeper

HERE = Path(__file__).parent
SCRIPTS = ("../recording/tables.js", "plan.js", "voice.js", "page.js")
NICENESS = 10  # a tenth of a busy core; with less, a busy computer would never finish a report
RETRY_INTERVAL = 1.0  # s
LONGEST_STATE = 1 << 26  # bytes
HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'",  # each page has more in its own head
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
LOCAL_HOST = re.compile(r"(localhost|[\d.]+|\[[\da-f:]+\])(:\d+)?", re.IGNORECASE)


class Live:
    def __init__(self) -> None:
        """The page is one file, so that a weak network brings all of it or nothing."""
        script = "".join((HERE / name).read_text("utf-8") for name in SCRIPTS)
        digest = b64encode(sha256(script.encode()).digest()).decode()
        page = (HERE / "page.html").read_text("utf-8").replace("DIGEST", digest)
        self._page = page.replace("<!-- script -->", f"<script>{script}</script>")
        self._state = b"null"
        self._received = time.monotonic()

    async def follow(self, states: asyncio.StreamReader) -> None:
        async for line in states:
            self._state = line
            self._received = time.monotonic()

    async def page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html")

    async def state(self, request: web.Request) -> web.Response:
        age = {"X-Age": f"{time.monotonic() - self._received:.2f}"}
        return web.Response(body=self._state, content_type="application/json", headers=age)


def application(live: Live, logs: Path, password: str | None, on_loopback: bool) -> web.Application:
    past = web.Application(middlewares=[Doorkeeper(password, on_loopback).admit])
    past.add_routes(Flights(logs).routes)
    app = web.Application(middlewares=[_only_as_localhost] if on_loopback else [])
    app.add_routes([web.get("/", live.page), web.get("/state.json", live.state)])
    app.add_subapp("/flights", past)
    app.on_response_prepare.append(_add_headers)
    return app


@web.middleware
async def _only_as_localhost(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A site on the internet could otherwise read the page, by pointing its name at loopback."""
    if not LOCAL_HOST.fullmatch(request.host):
        raise web.HTTPForbidden(text="Open this page as localhost.")
    return await handler(request)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


async def listen(app: web.Application, address: str, port: int) -> None:
    """The address may not be up yet, or the port be taken, so it keeps trying."""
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


async def serve() -> None:
    lines = asyncio.StreamReader(LONGEST_STATE)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
    )
    settings = json.loads(await lines.readline())
    address = settings["address"]
    live = Live()
    on_loopback = ip_address(address).is_loopback
    app = application(live, Path(settings["logs"]), settings["password"], on_loopback)
    await asyncio.gather(listen(app, address, settings["port"]), _follow_to_the_end(live, lines))


async def _follow_to_the_end(live: Live, states: asyncio.StreamReader) -> None:
    await live.follow(states)
    os.killpg(0, signal.SIGKILL)  # without waiting for a stuck browser, or for a report


def main() -> None:
    os.setpgrp()  # so that the terminal's Ctrl-C does not end it before the app
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, NICENESS)
    asyncio.run(serve())


if __name__ == "__main__":
    main()
