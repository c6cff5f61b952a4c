"""Joins tracks, prediction and planning. No I/O and no clock: time is always an argument."""

from collections.abc import Iterable

import numpy as np

from companion.config import Config
from companion.errors import InputError
from companion.model import (
    Array,
    Decision,
    Forecast,
    Futures,
    Kind,
    Obstacle,
    Ownship,
    Report,
    vector,
)
from companion.planning.airspace import Airspace
from companion.planning.planner import make_planner
from companion.prediction.forecaster import Forecaster
from companion.traffic.table import TrackTable
from companion.traffic.track import Track

NEXT_REPORT = 2.5  # s
LEAD = 2.0  # s before an aircraft can matter at which the work on it begins


class Avoider:
    """Reports in, safe velocities out. The same calls with the same seed give the same results."""

    def __init__(self, config: Config | None = None, seed: int = 0) -> None:
        if not isinstance(config, Config | None):
            raise InputError(f"config must be a Config, such as Config.load(path), not {config!r}")
        if not isinstance(seed, int | np.integer):
            raise InputError(f"seed must be a whole number, not {seed!r}")
        self._config = config or Config()
        self._table = TrackTable(self._config)
        self._forecaster = Forecaster(self._config, seed)
        self._planner = make_planner(self._config)
        # Of the last decision: the times that it looked at, and the aircraft that could matter.
        self._times: dict[Kind, Array] = {}
        self._near: list[Track] = []
        self._obstacles: list[Obstacle] = []

    def observe(self, report: Report) -> None:
        """Take in one report. Copies, late arrivals and wild positions are dealt with here."""
        if not isinstance(report, Report):
            raise InputError(f"observe takes a Report, not {report!r}")
        self._table.add(report)

    def learn(self) -> None:
        """Do the training that is now due, for the aircraft that are near enough to matter."""
        for track in self._tracks():
            if self._matters(track):
                self._forecaster.learn(track)
            else:
                self._forecaster.skip(track)

    def forecast(self, id: str, times: Iterable[float]) -> Forecast:
        """Ellipsoids that all hold the aircraft with probability gamma, up to its horizon."""
        track, instants = self._asked(id, times)
        return self._forecaster.tube(track).at(instants)

    def futures(self, id: str, times: Iterable[float]) -> Futures:
        """Paths that the aircraft may fly, with their probabilities."""
        track, instants = self._asked(id, times)
        futures = self._forecaster.futures(track).at(instants)
        paths, weights = np.array(futures.paths, float, order="C"), futures.weights
        bands = track.newest.levels or ((0.0, 0.0),)
        downs = np.concatenate([np.linspace(*band, len(weights)) for band in bands])
        paths = np.tile(paths, (len(bands), 1, 1))
        paths[..., 2] += downs[:, None]
        return Futures(instants, paths, np.tile(weights, len(bands)) / len(bands))

    def decide(self, ownship: Ownship, v_des: Iterable[float]) -> Decision:
        """The velocity to fly now, given the desired one."""
        desired = vector(v_des, "v_des")
        self._table.advance(ownship)
        self._times = {kind: ownship.time + ahead for kind, ahead in self._planner.ahead.items()}
        self._near = [track for track in self._tracks() if self._matters(track)]
        self._forecaster.focus(self._near)
        self._obstacles = [self._obstacle(track, sampled=True) for track in self._near]
        return self._planner.decide(ownship, desired, self._obstacles)

    def _asked(self, id: str, times: Iterable[float]) -> tuple[Track, Array]:
        track = self._table.tracks.get(id)
        if track is None:
            raise UnknownTrackError(f"no track '{id}': it was never observed, or has expired")
        try:
            instants = np.fromiter(times, float)
        except (TypeError, ValueError):
            raise InputError(f"forecast times must be a list of numbers, not {times!r}") from None
        if not np.isfinite(instants).all():
            raise InputError(f"forecast times must be finite, not {instants.tolist()}")
        self._refresh(track)
        return track, instants

    def _matters(self, track: Track) -> bool:
        """All do until the first decision says where the vehicle is."""
        seconds = self._planner.ahead[track.kind][-1] + LEAD
        return not self._times or self._table.within_reach(track, float(seconds))

    def _obstacle(self, track: Track, sampled: bool) -> Obstacle:
        self._refresh(track)
        times, report = self._times[track.kind], track.newest
        forecast = self._forecaster.tube(track).at(times)
        known, levels = report.altitude_known, report.levels
        if not sampled:
            return Obstacle(report.id, track.kind, forecast, known, levels=levels)
        paths = self._forecaster.futures(track)
        awaited = paths.times[0] == track.courseless and times[0] - track.courseless < NEXT_REPORT
        sample = paths.at(times), paths.spread
        return Obstacle(report.id, track.kind, forecast, known, *sample, awaited, levels)

    def _refresh(self, track: Track) -> None:
        self._forecaster.refresh(track)

    def _tracks(self) -> list[Track]:
        return [self._table.tracks[name] for name in self._table.ranked()]


class ConfinedAvoider(Avoider):
    """For a caller that knows the route, the autopilot's fence or the ground."""

    def confine(self, airspace: Airspace) -> None:
        self._planner.confine(airspace)


class UnknownTrackError(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes
