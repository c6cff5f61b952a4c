"""A predictor and a planner of one's own. `docs/own-methods.md` says how to fly and score them."""

import numpy as np

from companion import Futures


class Fan:
    """The aircraft keeps its speed and its climb, and turns at one of several rates."""

    def __init__(self, config):
        self.rates = np.radians(np.linspace(-6.0, 6.0, 31))  # a second

    def predict(self, reports, times):
        last, earlier = reports[-1], reports[max(len(reports) - 4, 0)]
        span = max(last.time - earlier.time, 0.1)
        north, east, down = np.subtract(last.position, earlier.position) / span
        ahead = times - last.time
        turns = np.outer(self.rates, ahead)
        level = complex(north, east) * ahead * np.sinc(turns / 2 / np.pi) * np.exp(0.5j * turns)
        moves = np.stack([level.real, level.imag, np.broadcast_to(down * ahead, turns.shape)], -1)
        return Futures(times, last.position + moves, np.exp(-np.abs(self.rates) * 30))


class Sidestep:
    """It takes the least change of velocity that leaves the futures at twice the separation."""

    def __init__(self, config):
        self.config = config
        angles = np.radians(np.arange(0, 360, 30))
        compass = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        self.changes = np.vstack([[0, 0, 0], 4 * compass, 10 * compass])

    def plan(self, ownship, v_des, traffic):
        candidates = v_des + self.changes
        risks = np.zeros(len(candidates))
        for report, futures in traffic:
            limits = self.config.of(report.kind)
            ours = ownship.position + candidates[:, None] * (futures.times - ownship.time)[:, None]
            apart = futures.paths - ours[:, None]
            near = 1 - np.hypot(apart[..., 0], apart[..., 1]) / (2 * limits.separation_horizontal)
            level = np.abs(apart[..., 2]) < 2 * limits.separation_vertical
            risks += (near.clip(0) * level).max(axis=-1) @ futures.weights
        effort = np.linalg.norm(self.changes, axis=1)
        swerve = np.linalg.norm(candidates - ownship.velocity, axis=1)  # keeps it to one side
        return candidates[np.argmin(100 * risks + effort + 0.5 * swerve)]
