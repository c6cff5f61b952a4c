"""Carries the newest state to the server's process. The loop never waits for either."""

import asyncio
import contextlib
import json
import os
import signal
import sys
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from companion.config import Config
from companion.recording.recorder import log_directory

COMMAND = sys.executable, "-m", "companion.page.server"
State = Callable[[], dict[str, Any]]


class Publisher:
    def __init__(
        self, config: Config, on_worker: Callable[[Callable[[], bytes]], Awaitable[bytes]]
    ) -> None:
        page = config.page
        self._settings = {
            "address": page.address,
            "port": page.port,
            "password": page.password and page.password.get_secret_value(),
            "logs": str(log_directory(config)),
        }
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
            *COMMAND, stdin=asyncio.subprocess.PIPE
        )
        assert server.stdin is not None
        try:
            server.stdin.write(_line(self._settings.copy))
            while await self._offered.wait():
                self._offered.clear()
                server.stdin.write(await self._on_worker(partial(_line, self._newest)))
                await server.stdin.drain()
        finally:
            self.close()
            await server.wait()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)  # a report that it was making

    def close(self) -> None:
        if self.server is not None and self.server.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                self.server.kill()


def _line(state: State) -> bytes:
    return json.dumps(state(), separators=(",", ":"), allow_nan=False).encode() + b"\n"
