"""Reads recorded traffic into one frame. Each file is a stretch of time with its own clock."""

import itertools
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.model import Kind, Report, vector
from companion.recording.reader import Log, is_log
from sitl.traffic import csv_tracks
from sitl.traffic.tracks import RecordedTrack, read_tracks

MAX_SILENCE = 86_400.0  # s; a longer one is a wrong time or a receiver that was off


@dataclass(frozen=True, eq=False)
class Stretch:
    name: str
    start: float  # s, on the file's clock
    end: float
    reports: list[Report]  # in order of time

    def tracks(self) -> list[RecordedTrack]:
        """Where each aircraft was. A report with no altitude does not say."""
        by_id: dict[str, list[Report]] = {}
        for report in self.reports:
            if report.altitude_known:
                by_id.setdefault(report.id, []).append(report)
        tracks = []
        for name, reports in by_id.items():
            times, first = np.unique([report.time for report in reports], return_index=True)
            positions = np.array([report.position for report in reports])[first]
            tracks.append(RecordedTrack(name, reports[-1].kind, times, positions))
        return tracks


def log_home(path: Path) -> LocalFrame | None:
    """The first home in a flight log."""
    starts = Log(path).entries("start") if is_log(path) else ()
    return next((LocalFrame(**entry["home"]) for _, entry in starts), None)


def read_stretch(
    path: Path, home: LocalFrame | None, origin: LocalFrame | None, kind: Kind | None
) -> Stretch:
    """In metres from `home`. A CSV in metres counts from `origin`, or from home without one."""
    if is_log(path):
        reports, times = _from_log(path, home)
    else:
        reports = _from_csv(path, home, origin)
        times = []
    times = sorted([*times, *(report.time for report in reports)])
    if not times or times[-1] - times[0] < 1.0:
        raise InputError(f"{path}: it covers less than a second, so there is nothing to fly")
    for before, after in itertools.pairwise(times):
        if after - before > MAX_SILENCE:
            raise InputError(
                f"{path}: nothing for {(after - before) / 3600:.0f} hours after t = {before:.0f}; "
                "correct the time, or split the file there"
            )
    if kind is not None:
        reports = [replace(report, kind=kind) for report in reports]
    return Stretch(str(path), times[0], times[-1], sorted(reports, key=lambda r: r.time))


def _from_log(path: Path, home: LocalFrame | None) -> tuple[list[Report], list[float]]:
    """Also the times at which the app was listening, since an empty sky counts too."""
    reports = []
    times = []
    frame = None
    names = [field.name for field in fields(Report)]
    for topic, entry in Log(path).entries("start", "report", "timing"):
        if topic == "start":
            frame = LocalFrame(**entry["home"])
        if frame is None or home is None:
            continue
        times.append(entry["now"])
        if topic == "report":
            report = Report(**{name: entry[name] for name in names if name in entry})
            reports.append(_moved(report, frame, home))
    if frame is None:
        raise InputError(f"{path}: the log has no home position, so its traffic cannot be placed")
    return reports, times


def _from_csv(path: Path, home: LocalFrame | None, origin: LocalFrame | None) -> list[Report]:
    layout = csv_tracks.layout(path)
    if layout.geodetic and home is None:
        raise InputError(
            f"{path}: it has latitudes and longitudes, and nothing says where the route is; "
            "give --home LAT,LON,ALT or --mission"
        )
    datum = (0.0, 0.0, home.altitude if home and layout.above_sea else 0.0)
    reports = [
        Report(track.id, time, position, None, track.kind)
        for track in read_tracks(path, home)
        for time, position in zip(
            track.times.tolist(), (track.positions + datum).tolist(), strict=True
        )
    ]
    if layout.geodetic or home is None or origin is None:
        return reports
    return [_moved(report, origin, home) for report in reports]


def _moved(report: Report, source: LocalFrame, target: LocalFrame) -> Report:
    if vars(source) == vars(target):
        return report
    position = target.to_local(*source.to_geodetic(report.position))
    if report.velocity is None:
        return replace(report, position=position)
    # North differs between two frames, so the velocity goes by way of the place a second on.
    ahead = target.to_local(*source.to_geodetic(vector(np.add(report.position, report.velocity))))
    return replace(report, position=position, velocity=vector(np.subtract(ahead, position)))
