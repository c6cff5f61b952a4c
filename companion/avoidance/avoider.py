"""The public face of prediction and planning. No I/O and no clock: time is always an argument."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from companion.avoidance.own import OwnMethods, Planner, Predictor, checked
from companion.avoidance.own_planning import OwnPlanning
from companion.avoidance.tracker import Tracker
from companion.config import Config
from companion.errors import InputError
from companion.model import Array, Decision, Forecast, Futures, Ownship, Report, vector
from companion.patterns.traffic_patterns import TrafficPatterns
from companion.planning.airspace import Airspace
from companion.planning.planner import make_planner
from companion.planning.situation import Situation
from companion.planning.trajectory import Trajectory
from companion.traffic.detection import Detection
from companion.traffic.sensor import Scan
from companion.traffic.sighting import Evidence
from companion.traffic.track import Track


class Avoider:
    """Reports in, safe velocities out. The same calls with the same seed give the same results."""

    def __init__(
        self,
        config: Config | None = None,
        seed: int = 0,
        patterns: TrafficPatterns | None = None,
        predictor: Predictor | None = None,
        planner: Planner | None = None,
    ) -> None:
        if not isinstance(config, Config | None):
            raise InputError(f"config must be a Config, such as Config.load(path), not {config!r}")
        if not isinstance(seed, int | np.integer):
            raise InputError(f"seed must be a whole number, not {seed!r}")
        if not isinstance(patterns, TrafficPatterns | None):
            raise InputError(f"patterns must be TrafficPatterns, not {patterns!r}")
        config = config or Config()
        learner = patterns._learner if patterns else None
        self._airspace = Airspace(config)
        self._planner = make_planner(config)
        named = OwnMethods.named_in(config)
        own = OwnMethods(
            named.predictor if predictor is None else checked(predictor, "predict"),
            named.planner if planner is None else checked(planner, "plan"),
            _warn,
        )
        self._tracker = Tracker(config, seed, self._planner.ahead, learner, own)
        self._own_planning = OwnPlanning(own) if own.planner else None
        self._now = -math.inf  # of the last decision

    def observe(self, report: Report) -> None:
        """Take in one report. Copies, late arrivals and wild positions are dealt with here."""
        if not isinstance(report, Report):
            raise InputError(f"observe takes a Report, not {report!r}")
        if report.id:
            self._tracker.observe(Detection(report))
        else:
            self._tracker.observe(Detection(report, evidence=Evidence.SEEN))
            self._tracker.table.look(Scan("", report.time))

    def learn(self) -> None:
        """Do the training that is now due, for the aircraft that are near enough to matter."""
        self._tracker.learn()

    def forecast(self, id: str, times: Iterable[float]) -> Forecast:
        """Ellipsoids that all hold the aircraft with probability gamma, up to its horizon."""
        track, instants = self._asked(id, times)
        return self._tracker.forecaster.tube(track).at(instants)

    def futures(self, id: str, times: Iterable[float]) -> Futures:
        """Paths that the aircraft may fly, with their probabilities."""
        track, instants = self._asked(id, times)
        futures = self._tracker.forecaster.sampled(track, track.is_lost(self._now))[1].at(instants)
        return futures.over(track.newest.levels)

    def decide(self, ownship: Ownship, v_des: Iterable[float]) -> Decision:
        """The velocity to fly now, given the desired one."""
        trajectory = Trajectory(ownship.position, vector(v_des, "v_des"))
        obstacles = self._tracker.obstacles(ownship, refresh=True)
        self._now = ownship.time
        decision = self._planner.decide(ownship, trajectory, self._airspace, obstacles)
        if self._own_planning is not None:
            known = tuple(obstacles), self._planner.ahead, self._tracker.table.tracks
            ours = Situation(ownship, trajectory, self._airspace, decision, *known)
            decision = self._own_planning.decide(ours)
        ids = (self._tracker.table.tracks[name].id for name in decision.threats)
        return replace(decision, threats=tuple(dict.fromkeys(ids)))

    def _asked(self, id: str, times: Iterable[float]) -> tuple[Track, Array]:
        track = self._tracker.table.find(id)
        if track is None:
            raise UnknownTrackError(f"no track '{id}': it was never observed, or has expired")
        try:
            instants = np.fromiter(times, float)
        except (TypeError, ValueError):
            raise InputError(f"forecast times must be a list of numbers, not {times!r}") from None
        if not np.isfinite(instants).all():
            raise InputError(f"forecast times must be finite, not {instants.tolist()}")
        self._tracker.forecaster.refresh(track)
        self._tracker.predict(track)
        return track, instants


def _warn(name: str, error: Exception) -> None:
    cause = f"{type(error).__name__}: {error}"
    warnings.warn(f"your {name} failed, so the built-in one is used: {cause}", RuntimeWarning, 2)


class UnknownTrackError(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes
