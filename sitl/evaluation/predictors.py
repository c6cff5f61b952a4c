"""The predictors that are compared. Each is told reports in order and asked about the future."""

import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from companion.avoidance.own import OwnMethods
from companion.config import Config
from companion.model import Array, Forecast, Futures, Report
from companion.prediction.forecaster import Forecaster
from companion.prediction.network import Weights
from companion.prediction.own import Predict
from companion.prediction.paper import PaperPredictor
from companion.prediction.predictor import Outlook, Predictor, gaussian_radius
from companion.traffic.track import History, Track
from sitl.evaluation import simple_rnn
from sitl.evaluation.following import Follower
from sitl.scenarios.builtin import PAPER_CONFIG
from sitl.support.choices import OWN
from sitl.support.own import refuse


class Contestant(Protocol):
    def observe(self, report: Report) -> None: ...

    def forecast(self, times: Array) -> Forecast: ...


class Tracked:
    """A predictor behind the same track and schedule that flight uses."""

    def __init__(
        self, config: Config, predictor: Predictor | None = None, own: Predict | None = None
    ) -> None:
        self._forecaster = Forecaster(config, 0, predictor, own=own)
        self._follower = Follower()
        self._track: Track | None = None

    def observe(self, report: Report) -> None:
        self._track = self._follower.follow(report)
        self._forecaster.learn(self._track)
        try:
            self._forecaster.refresh_own(self._track)
        except Exception as error:
            refuse("predictor", error)

    def forecast(self, times: Array) -> Forecast:
        assert self._track is not None
        return self._forecaster.tube(self._track).at(times)

    def futures(self, times: Array) -> Futures:
        assert self._track is not None
        return self._forecaster.sampled(self._track)[1].at(times)


class SimpleRnn(PaperPredictor):
    """The paper's first rival: its own method with h = tanh(W x + U h + b) for the LSTM."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, simple_rnn)

    def initial_weights(self) -> Weights:
        weights = super().initial_weights()
        return Weights(weights.gates[:, : weights.hidden].copy(), weights.head)


class GaussianProcess(PaperPredictor):
    """The paper's second rival: position changes against time, with a Matérn kernel."""

    def train(self, history: History, network: object, rng: Generator) -> None:
        """It is fitted afresh for each forecast."""

    def forecast(
        self, history: History, weights: object, outlook: Outlook, rng: Generator
    ) -> Outlook:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import Matern, WhiteKernel

        changes = self.changes(history, rng).astype(float)
        kernel = 1.0 * Matern(5.0, (0.5, 200.0), nu=2.5) + WhiteKernel(0.05, (1e-4, 2.0))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            model = GaussianProcessRegressor(kernel, normalize_y=True)
            model.fit(np.arange(-len(changes), 0.0)[:, None], changes)
        mean, deviation = model.predict(np.arange(self._settings.steps)[:, None], return_std=True)
        return Outlook(self.tube(history, mean, np.square(deviation)[..., None] * np.eye(3)))


class Imm:
    """FilterPy's interacting multiple models: steady, manoeuvring, and turns both ways.

    The state is position and velocity. The forecast is the mixture of the models' own forecasts.
    """

    # Turn rate in rad/s and acceleration noise in m²/s³.
    MODELS = ((0.0, 0.05), (0.0, 4.0), (0.07, 0.4), (-0.07, 0.4), (0.25, 0.8), (-0.25, 0.8))
    STAY = 0.95
    NOISE = {"drone": 0.25, "crewed": 4.0}  # noqa: RUF012  # m², of a measurement

    def __init__(self, config: Config) -> None:
        self._gamma = config.gamma
        self._follower = Follower()
        self._track: Track | None = None
        self._estimator: Any = None
        self._time = 0.0

    def observe(self, report: Report) -> None:
        """Wild positions are kept from it by the same track as from the others."""
        track = self._follower.follow(report)
        if track is not self._track:
            self._start(track)
        elif track.newest.time > self._time:
            for kalman, model in zip(self._estimator.filters, self.MODELS, strict=True):
                (kalman.F,), (kalman.Q,) = _motion(*model, np.array([report.time - self._time]))
            self._estimator.predict()
            self._estimator.update(np.array(report.position))
            self._time = report.time

    def forecast(self, times: Array) -> Forecast:
        means = []
        covariances = []
        for kalman, model in zip(self._estimator.filters, self.MODELS, strict=True):
            moves, noises = _motion(*model, times - self._time)
            means.append(moves[:, :3] @ kalman.x)
            covariances.append((moves @ kalman.P @ moves.mT + noises)[:, :3, :3])
        shares = self._estimator.mu
        centers = np.tensordot(shares, means, 1)
        apart = np.array(means) - centers
        covariance = np.tensordot(shares, covariances + apart[..., None] * apart[..., None, :], 1)
        return Forecast(times, centers, covariance * gaussian_radius(self._gamma) ** 2)

    def _start(self, track: Track) -> None:
        from filterpy.kalman import IMMEstimator, KalmanFilter

        count = len(self.MODELS)
        noise = self.NOISE[track.kind]
        filters = [KalmanFilter(dim_x=6, dim_z=3) for _ in self.MODELS]
        for kalman in filters:
            kalman.x = np.array([*track.newest.position, 0.0, 0.0, 0.0])
            kalman.P = np.diag([noise] * 3 + [1e4] * 3)
            kalman.H = np.eye(3, 6)
            kalman.R = noise * np.eye(3)
        switches = np.where(np.eye(count), self.STAY, (1.0 - self.STAY) / (count - 1))
        self._estimator = IMMEstimator(filters, np.full(count, 1.0 / count), switches)
        self._track = track
        self._time = track.newest.time


def _motion(turn_rate: float, noise: float, spans: Array) -> tuple[Array, Array]:
    """Transition and process noise matrices of a coordinated turn, for each span of time."""
    angles = turn_rate * spans
    moves = np.tile(np.eye(6), (len(spans), 1, 1))
    along = spans * np.sinc(angles / np.pi)
    across = spans * np.sin(angles / 2) * np.sinc(angles / 2 / np.pi)
    moves[:, :2, 3:5] = np.array([[along, -across], [across, along]]).transpose(2, 0, 1)
    moves[:, 3:5, 3:5] = np.array(
        [[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]]
    ).transpose(2, 0, 1)
    moves[:, 2, 5] = spans
    blocks = np.array([[spans**3 / 3, spans**2 / 2], [spans**2 / 2, spans]]).transpose(2, 0, 1)
    return moves, noise * np.kron(blocks, np.diag([1.0, 1.0, 0.4]))


def _paper(config: Config) -> Config:
    return Config.load(PAPER_CONFIG).changed({"gamma": config.gamma})


def _own(config: Config) -> Tracked:
    predictor = OwnMethods.named_in(config).predictor
    assert predictor is not None
    return Tracked(config.changed({"prediction": {"online": False}}), own=predictor.predict)


CONTESTANTS: dict[str, Callable[[Config], Contestant]] = {
    "default": Tracked,
    "prior": lambda config: Tracked(config.changed({"prediction": {"online": False}})),
    "paper": lambda config: Tracked(_paper(config)),
    "rnn": lambda config: Tracked(_paper(config), SimpleRnn(_paper(config))),
    "gp": lambda config: Tracked(_paper(config), GaussianProcess(_paper(config))),
    "imm": Imm,
    OWN: _own,
}
NEEDS = {"gp": "sklearn", "imm": "filterpy"}
