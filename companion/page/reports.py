"""Makes the reports that the page is asked for: one at a time, and only on an idle processor."""

import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

FIRST_TO_GO = "1000"  # oom_score_adj, should memory run out


class ReportError(Exception):
    pass


class Reports:
    """It keeps the last one. That is made again if its log has grown since somebody got it."""

    def __init__(self) -> None:
        self._making: asyncio.Task[bytes] | None = None
        self._log: Path | None = None
        self._size = 0
        self._delivered = False

    async def of(self, log: Path) -> bytes:
        """The work goes on if the caller gives up."""
        while self._making is not None and not self._making.done() and log != self._log:
            await asyncio.wait([self._making])
        if self._making is None or self._is_outdated(log, self._making):
            self._making = asyncio.create_task(_make(log))
            self._log = log
            self._size = log.stat().st_size
            self._delivered = False
        making = self._making
        await asyncio.wait([making])
        self._delivered = making is self._making
        return making.result()

    def _is_outdated(self, log: Path, making: asyncio.Task[bytes]) -> bool:
        if log != self._log:
            return True
        return self._delivered and (log.stat().st_size != self._size or bool(making.exception()))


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
        _put_last(process.pid)
        _, errors = await process.communicate()
        if process.returncode:
            lines = errors.decode(errors="replace").splitlines()
            raise ReportError(lines[-1] if lines else "it was stopped, perhaps for lack of memory")
        return page.read_bytes()


def _put_last(pid: int) -> None:
    """Beyond the least priority, which it has from the server, Linux can give it idle time only."""
    if sys.platform == "linux":
        with suppress(OSError):
            Path(f"/proc/{pid}/oom_score_adj").write_text(FIRST_TO_GO)
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
