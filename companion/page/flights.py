"""The page's list of past flights, with each one's report and log. It only reads the log folder."""

import asyncio
import time
from collections.abc import Iterator
from html import escape
from pathlib import Path

from aiohttp import web

from companion.page.reports import ReportError, Reports
from companion.recording.flight_list import ListedFlight, flights_in
from companion.recording.quota import numbered_logs

TEMPLATE = Path(__file__).with_name("flights.html")
PATIENCE = 45.0  # s for which a request waits for a report; a browser may give up after 60
BEING_MADE = "The report is being made. This page will show it when it is ready."


class Flights:
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._reports = Reports()
        self.routes = [
            web.get("", self._list),
            web.get("/", self._list),
            web.get("/{name}.html", self._report),
            web.get("/{name}.mcap", self._download),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        rows = await asyncio.to_thread(lambda: "\n".join(self._rows()))
        page = TEMPLATE.read_text("utf-8").replace("<!-- rows -->", rows or "<li>There is no log.")
        return web.Response(text=page, content_type="text/html")

    async def _report(self, request: web.Request) -> web.Response:
        try:
            page = await asyncio.wait_for(self._reports.of(self._named(request)), PATIENCE)
        except asyncio.TimeoutError:
            return web.Response(status=202, text=BEING_MADE, headers={"Refresh": "1"})
        except ReportError as error:
            raise web.HTTPInternalServerError(text=f"There is no report: {error}") from None
        response = web.Response(body=page, content_type="text/html", charset="utf-8")
        response.enable_compression()
        return response

    async def _download(self, request: web.Request) -> web.FileResponse:
        return web.FileResponse(self._named(request), headers={"Content-Disposition": "attachment"})

    def _logs(self) -> list[Path]:
        """The newest comes first."""
        found = numbered_logs(self._directory) if self._directory.is_dir() else []
        return [path for _, path in reversed(found) if path.is_file() and not path.is_symlink()]

    def _named(self, request: web.Request) -> Path:
        for log in self._logs():
            if log.stem == request.match_info["name"]:
                return log
        raise web.HTTPNotFound(text="There is no such log. It may have made room for newer ones.")

    def _rows(self) -> Iterator[str]:
        for log in self._logs():
            url = f"/flights/{escape(log.stem)}"
            download = f'<a href="{url}.mcap">Log, {log.stat().st_size / 1e6:.1f} MB</a>'
            flights = list(enumerate(flights_in(log), 1))
            for number, flight in reversed(flights):
                report = f'<a href="{url}.html#flight-{number}">Report</a>'
                yield f"<li><p><b>{_began(flight)}</b>, {_course(flight)}</p>{report} {download}"
            if not flights:
                report = f'<a href="{url}.html">Report</a>'
                yield f"<li><p>{escape(log.stem)}, with no flight listed</p>{report} {download}"


def _began(flight: ListedFlight) -> str:
    return time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(flight.began))


def _course(flight: ListedFlight) -> str:
    length = "no landing logged" if flight.seconds is None else f"{flight.seconds / 60:.1f} min"
    return f"{length}, {flight.takeovers:d} takeover{'' if flight.takeovers == 1 else 's'}"
