"""Carries the newest state to the server's process. The loop never waits for either."""

import asyncio
import contextlib
import json
import sys
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

from companion.config.page import PageSettings

SERVER = Path(__file__).with_name("server.py")
State = Callable[[], dict[str, Any]]


class Publisher:
    def __init__(
        self, settings: PageSettings, on_worker: Callable[[Callable[[], bytes]], Awaitable[bytes]]
    ) -> None:
        self._command = [sys.executable, str(SERVER), settings.address, str(settings.port)]
        self._on_worker = on_worker
        self._newest: State = dict
        self._offered = asyncio.Event()
        self.server: asyncio.subprocess.Process | None = None

    def offer(self, state: State) -> None:
        """The state is made on a worker, unless a newer one comes first."""
        self._newest = state
        self._offered.set()

    async def run(self) -> None:
        """Starts the server, and supplies it until one of the two fails."""
        self.server = server = await asyncio.create_subprocess_exec(
            *self._command, stdin=asyncio.subprocess.PIPE, start_new_session=True
        )
        assert server.stdin is not None
        try:
            while await self._offered.wait():
                self._offered.clear()
                server.stdin.write(await self._on_worker(partial(_line, self._newest)))
                await server.stdin.drain()
        finally:
            self.close()
            await server.wait()

    def close(self) -> None:
        if self.server is not None and self.server.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                self.server.kill()


def _line(state: State) -> bytes:
    return json.dumps(state(), separators=(",", ":"), allow_nan=False).encode() + b"\n"
