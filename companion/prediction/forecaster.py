"""Keeps each track's pair of networks, and says which training and forecasting is due."""

import math
import struct
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, get_args
from weakref import WeakKeyDictionary

import numpy as np

from companion.config import Config
from companion.patterns.learner import Learner
from companion.patterns.quality import is_sound
from companion.prediction import site
from companion.prediction.default import DefaultPredictor
from companion.prediction.features import LEAST_STEP
from companion.prediction.network import TrainingNetwork
from companion.prediction.own import Predict, predicted
from companion.prediction.paper import PaperPredictor
from companion.prediction.paths import COUNT, Paths
from companion.prediction.predictor import Outlook, Predictor, gaussian_radius
from companion.prediction.steady import with_steady
from companion.prediction.straight import StraightPredictor, straight_tube
from companion.prediction.tube import Tube
from companion.traffic.track import History, Track

Task = Literal["train", "forecast", "predict", "plan"]  # the last two are the user's own methods
TASKS: tuple[Task, ...] = get_args(Task)

PREDICTORS: dict[str, Callable[[Config], Predictor]] = {
    "default": DefaultPredictor,
    "paper": PaperPredictor,
    "constant-velocity": StraightPredictor,
}
COAST_TIME = 2.5  # s for which an old forecast is kept even against newer reports
COASTING_SHARE = 0.5  # of the weight, on a lost aircraft flying straight on
# In a crowd, all but the most threatening of a kind get fewer samples, and train seldom.
FOCUS_TRACKS = 10
MINOR_SHARE = 0.25
SELDOM_TRAINING = 10.0  # s


@dataclass(frozen=True, slots=True)
class TrackTrust:
    """How far a track's online weights counted in its newest forecast."""

    id: str
    share: float  # 0 is the prior alone, 1 the online network alone
    gain: float  # the best blend's recent error over the prior's


@dataclass(frozen=True, slots=True)
class Reset:
    """What had been learnt of a track was dropped."""

    id: str
    cause: Literal["history restarted", "weights diverged"]


@dataclass(eq=False)
class _State:
    generation: int
    network: TrainingNetwork | None = None
    outlook: Outlook = field(default_factory=Outlook)
    stopgap: Tube | None = None
    sampled: tuple[Tube, Paths] | None = None  # the futures that go with a tube
    coasting: tuple[Paths, Paths] | None = None  # those, and the same for a lost aircraft
    own: tuple[Tube, Paths] | None = None  # from the user's predictor
    skipped: float = -math.inf  # the last report that came while it was too far away to matter
    done: dict[Task, float] = field(default_factory=lambda: dict.fromkeys(TASKS, -math.inf))


@dataclass(frozen=True, eq=False)
class Job:
    """One task on a snapshot of one track. `run` shares nothing, so any thread may call it."""

    task: Task
    id: str
    time: float
    run: Callable[[], Any]
    state: _State

    def finish(self, result: Any) -> TrackTrust | Reset | None:
        """Keeps the result of `run`. Returns what the log should know of it."""
        state = self.state
        state.done[self.task] = self.time
        if self.task == "predict":
            state.own = result
            return None
        if self.task == "train":
            diverged = result is None and state.network is not None
            state.network = result
            return Reset(self.id, "weights diverged") if diverged else None
        state.outlook, futures = result
        state.sampled = (state.outlook.tube, futures) if futures else None
        return TrackTrust(self.id, state.outlook.trust.share, state.outlook.trust.gain)


class Forecaster:
    def __init__(
        self,
        config: Config,
        seed: int,
        predictor: Predictor | None = None,
        learner: Learner | None = None,
        own: Predict | None = None,
    ) -> None:
        """`learner` has what is known of the site's traffic.

        The user's `own` futures take the place of the predictor's, for as long as they keep coming.
        """
        self._own = own
        self._config = config
        self._seed = seed
        self._learner = learner
        self._predictor = predictor or PREDICTORS[config.prediction.method](config)
        self._states: WeakKeyDictionary[Track, _State] = WeakKeyDictionary()
        self._minor: set[Track] = set()

    def focus(self, tracks: Sequence[Track]) -> None:
        """`tracks` are those that matter, most threatening first."""
        drones, crewed = ([t for t in tracks if t.kind == kind] for kind in ("drone", "crewed"))
        self._minor = {*drones[FOCUS_TRACKS:], *crewed[FOCUS_TRACKS:]}

    def due(self, task: Task, tracks: Iterable[Track]) -> Iterable[Job]:
        for track in tracks:
            waited = track.newest.time - self._state(track).done[task]
            if waited >= self._training_period(track) if task == "train" else waited > 0.0:
                yield self._job(task, track, track.history, sample=True)

    def refresh(self, track: Track) -> None:
        """Forecast now, if there is a report that the last forecast has not seen."""
        if track.newest.time > self._state(track).done["forecast"]:
            job = self._job("forecast", track, track.history, sample=False)
            job.finish(job.run())

    def refresh_own(self, track: Track) -> None:
        """As `refresh`, with the user's predictor. What that raises is raised once for a report."""
        for job in self.due("predict", [track] if self._own else []):
            job.finish(None)
            job.finish(job.run())

    def skip(self, track: Track) -> None:
        """Leave the reports so far out of the training that `learn` catches up on."""
        self._state(track).skipped = track.newest.time

    def learn(self, track: Track) -> None:
        """Train and forecast for each second not yet seen, as if called after every report."""
        done = self._state(track).done
        skipped = self._state(track).skipped
        period = self._training_period(track)
        if track.newest.time - done["train"] >= period:
            history = track.history
            for time in history.times[history.times >= max(done["forecast"], skipped)]:
                if time - done["train"] >= period:
                    for task in ("train", "forecast"):
                        job = self._job(task, track, history.until(time), sample=False)
                        job.finish(job.run())
        self.refresh(track)

    def tube(self, track: Track) -> Tube:
        """The newest finished forecast, or a straight line if there is none that still fits."""
        state = self._state(track)
        own = _own_of(track, state)
        return own[0] if own else self._tube(track, state)

    def _tube(self, track: Track, state: _State) -> Tube:
        tube = state.outlook.tube
        report = track.newest
        if tube is not None:
            age = report.time - tube.times[0]
            if age <= COAST_TIME:
                return tube
            horizon = self._config.of(track.kind).horizon
            inside = tube.holds(np.array([report.time]), np.array([report.position]), horizon)
            if inside and age <= horizon:
                return tube
        if state.stopgap is None or state.stopgap.times[0] != report.time:
            state.stopgap = straight_tube(track.history, self._config.gamma)
        return state.stopgap

    def sampled(self, track: Track, lost: bool = False) -> tuple[Tube, Paths]:
        """Returns the `tube`, and the futures that go with it.

        A `lost` aircraft will not show which future it flies, so the likeliest counts for more.
        """
        state = self._state(track)
        tube, paths = _own_of(track, state) or self._sampled(track, state)
        if not lost or track.velocity is None:
            return tube, paths
        if state.coasting is None or state.coasting[0] is not paths:
            state.coasting = paths, with_steady(paths, track.kind, COASTING_SHARE)
        return tube, state.coasting[1]

    def _sampled(self, track: Track, state: _State) -> tuple[Tube, Paths]:
        tube = self._tube(track, state)
        if state.sampled is None or state.sampled[0] is not tube:
            if tube is state.outlook.tube and state.outlook.futures:
                state.sampled = tube, state.outlook.futures(self._count(track))
            else:
                radius = gaussian_radius(self._config.gamma)
                state.sampled = tube, Paths.spanning(tube, track.kind, radius, self._count(track))
        return state.sampled

    def _training_period(self, track: Track) -> float:
        if not self._config.prediction.online:
            return math.nan  # which no wait reaches, not even the endless first one
        is_seldom = track in self._minor or self._prior_will_do(track)
        return SELDOM_TRAINING if is_seldom else LEAST_STEP

    def _prior_will_do(self, track: Track) -> bool:
        """Few crewed aircraft repeat a motion within the seconds that online learning corrects."""
        has_prior = self._config.prediction.method == "default"
        return has_prior and track.kind == "crewed" and not self._state(track).outlook.trust.share

    def _count(self, track: Track) -> int:
        return round(COUNT[track.kind] * (MINOR_SHARE if track in self._minor else 1.0))

    def _state(self, track: Track) -> _State:
        state = self._states.get(track)
        if state is None or state.generation != track.generation:
            state = self._states[track] = _State(track.generation)
        return state

    def _job(self, task: Task, track: Track, history: History, sample: bool) -> Job:
        """Unless a forecast is to `sample` its futures, they are left until they are wanted."""
        state = self._state(track)
        if task == "predict":
            assert self._own is not None
            predict = partial(predicted, self._own, track.reports, self._config.gamma)
            return Job(task, track.name, history.time, predict, state)
        # Seeded by the track and the time, so no result depends on the order of the jobs.
        key = zlib.crc32(f"{task} {track.newest.id}".encode() + struct.pack("d", history.time))
        rng = np.random.default_rng([self._seed % 2**64, key])
        if task == "train":
            return Job(
                task,
                track.name,
                history.time,
                partial(self._predictor.train, history, state.network, rng),
                state,
            )
        weights = state.network.weights if state.network else None
        forecast = partial(self._predictor.forecast, history, weights, state.outlook, rng)
        count = self._count(track) if sample else 0
        learner = self._learner
        known = (learner.memory, learner.placement) if learner and is_sound(track.newest) else None

        def run() -> tuple[Outlook, Paths | None]:
            outlook = forecast()
            if known and outlook.futures:
                futures = partial(site.futures, outlook.futures, *known, history)
                outlook = replace(outlook, futures=futures)
            return outlook, outlook.futures(count) if count and outlook.futures else None

        return Job(task, track.name, history.time, run, state)


def _own_of(track: Track, state: _State) -> tuple[Tube, Paths] | None:
    """Returns the user's forecast, unless it has fallen behind the reports."""
    is_current = state.own and track.newest.time - state.own[0].times[0] <= COAST_TIME
    return state.own if is_current else None
