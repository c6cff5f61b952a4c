"""Carries the newest state to the server's process. The loop never waits for either."""

import contextlib
import json
import logging
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from companion.config.page import PageSettings

SERVER = Path(__file__).with_name("server.py")
RESTART_INTERVAL = 5.0  # s after the server, or the making of a state, has failed

log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, settings: PageSettings) -> None:
        self._command = [sys.executable, str(SERVER), settings.address, str(settings.port)]
        self._newest: Callable[[], dict[str, Any]] = dict
        self._offered, self._closed = threading.Event(), threading.Event()
        self.server: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._serve_until_closed, name="page", daemon=True)
        self._thread.start()

    def offer(self, state: Callable[[], dict[str, Any]]) -> None:
        """The state is made on the publisher's thread, unless a newer one comes first."""
        self._newest = state
        self._offered.set()

    def close(self) -> None:
        self._closed.set()
        self._offered.set()
        if self.server is not None:
            self.server.kill()
        self._thread.join(1.0)

    def _serve_until_closed(self) -> None:
        while not self._closed.is_set():
            try:
                self._serve()
            except Exception as error:  # nothing about the page may end the app
                if not self._closed.is_set():
                    log.warning("the live page failed, and is started again: %r", error)
            self._closed.wait(RESTART_INTERVAL)

    def _serve(self) -> None:
        server = subprocess.Popen(self._command, stdin=subprocess.PIPE, start_new_session=True)
        self.server = server
        assert server.stdin is not None
        try:
            while self._offered.wait() and not self._closed.is_set():
                self._offered.clear()
                state = json.dumps(self._newest(), separators=(",", ":"), allow_nan=False)
                server.stdin.write(state.encode() + b"\n")
                server.stdin.flush()
                if self._closed.is_set():  # its signal may have been cleared above
                    break
        finally:
            server.kill()
            server.wait()
            with contextlib.suppress(OSError):
                server.stdin.close()
