"""Makes the reports that the page is asked for: one at a time, at the server's low priority."""

import asyncio
import math
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

FRESH = 3.0  # s, in which a browser that was told to wait has asked again
FIRST_TO_GO = "1000"  # oom_score_adj, should memory run out


class ReportError(Exception):
    pass


class Reports:
    """It keeps the last one. That is made again if its log has grown, unless it is fresh."""

    def __init__(self) -> None:
        self._making: asyncio.Task[bytes] | None = None
        self._log: Path | None = None
        self._size = 0
        self._finished = math.inf

    async def of(self, log: Path) -> bytes:
        """The work goes on if the caller gives up."""
        while self._making is not None and not self._making.done() and log != self._log:
            await asyncio.wait([self._making])
        if self._making is None or self._is_outdated(log, self._making):
            self._making = asyncio.create_task(self._timed(log))
            self._log = log
            self._size = log.stat().st_size
            self._finished = math.inf
        making = self._making
        await asyncio.wait([making])
        return making.result()

    def _is_outdated(self, log: Path, making: asyncio.Task[bytes]) -> bool:
        if log != self._log:
            return True
        is_old = time.monotonic() - self._finished > FRESH
        return is_old and (log.stat().st_size != self._size or bool(making.exception()))

    async def _timed(self, log: Path) -> bytes:
        try:
            return await _make(log)
        finally:
            self._finished = time.monotonic()


async def _make(log: Path) -> bytes:
    with TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        command = "-m", "companion", "report", str(log), "--out", str(page)
        process = await asyncio.create_subprocess_exec(
            sys.executable,
            *command,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
        )
        _give_up_first(process.pid)
        _, errors = await process.communicate()
        if process.returncode:
            lines = errors.decode(errors="replace").splitlines()
            raise ReportError(lines[-1] if lines else "it was stopped, perhaps for lack of memory")
        return page.read_bytes()


def _give_up_first(pid: int) -> None:
    with suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text(FIRST_TO_GO)
