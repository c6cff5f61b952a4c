"""Joins one sensor's detections, its plots, into local tracks, and tells aircraft from clutter.

A local track's score is the logarithm of how much likelier its plots are to be one aircraft than
to be false (Sittler, 1964). The density of false plots is measured, about each place.
"""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from companion.model import Array, Kind, Report, Vector, vector
from companion.traffic.clutter import Clutter
from companion.traffic.plot_filters import Filters
from companion.traffic.surface import NEAR_GROUND, TAXIING_UNSEEN

MOST_TRACKS = 512  # the least likely gives way
LIFE = 13.0  # s without a plot, which is a turn of the slowest radar
FALSE_TRACKS = 1e-4  # that may be confirmed in a second
# that a track needs besides its score, in plots and in seconds
LEAST_PLOTS = 3
LEAST_SPAN = 0.9
LEAST_GAIN = -2.0  # of score, below which a plot is not of that track
# Where a plot fits several tracks, these count for one that is confirmed, and one with its id.
INCUMBENCY = 4.0
SAME_ID = 4.0
KEPT_PLOTS = 32
KEPT_SPACING = 0.4  # s
SETTLED = 6.0  # s of plots that can show a thing to be on the ground


@dataclass(eq=False)
class LocalTrack:
    slot: int  # of its filter
    state: Array  # its position and velocity at its last plot
    covariance: Array
    plots: deque[Report] = field(default_factory=lambda: deque(maxlen=KEPT_PLOTS))
    count: int = 0
    score: float = 0.0
    number: int = 0  # once it is confirmed
    interval: float | None = None  # s between its last two plots

    @property
    def velocity(self) -> Vector:
        return vector(self.state[3:])

    @property
    def velocity_covariance(self) -> Array:
        return self.covariance[3:, 3:]

    @property
    def down(self) -> float:
        """Its level, with much of the noise taken out."""
        return float(self.state[2])

    def kind(self, ground: float) -> Kind:
        """It is crewed if any late plot says so, unless it stands or crawls on that `ground`."""
        plots = self.plots
        if all(each.kind == "drone" for each in list(plots)[-LEAST_PLOTS:]):
            return "drone"
        if plots[-1].time - plots[0].time < SETTLED or not plots[-1].altitude_known:
            return "crewed"
        positions = np.array([each.position for each in plots])
        if not abs(positions[:, 2].mean() + ground) < NEAR_GROUND:
            return "crewed"
        times = np.array([each.time - plots[0].time for each in plots])
        speed = math.hypot(*np.polyfit(times, positions, 1)[0])
        return "drone" if speed < TAXIING_UNSEEN else "crewed"

    def gain(self, score: float, time: float) -> None:
        """An aircraft is seen at a steady rate, while false plots fit at any time."""
        interval = time - self.plots[-1].time
        self.score += score - abs(math.log(interval / (self.interval or interval)))
        self.interval = interval

    def keep(self, plot: Report) -> None:
        plots = self.plots
        if len(plots) > 1 and plots[-1].time - plots[-2].time < KEPT_SPACING:
            plots.pop()
        plots.append(plot)
        self.count += 1


class Plots:
    def __init__(self) -> None:
        self._filters = Filters(MOST_TRACKS)
        self._tracks: dict[int, LocalTrack] = {}  # by slot
        self._confirmed = 0
        self._clutter = Clutter(MOST_TRACKS)

    def add(self, plot: Report, is_vouched_for: bool) -> LocalTrack | None:
        """Returns the local track that it is of, if that is confirmed."""
        rate, density = self._clutter.about(plot)
        if found := self._best(plot, density):
            track, gain = found
            track.gain(gain, plot.time)
            track.state, track.covariance = self._filters.update(track.slot, plot)
        else:
            track = self._start(plot)
        track.keep(plot)
        lasts = track.count >= LEAST_PLOTS and plot.time - track.plots[0].time >= LEAST_SPAN
        is_likely = lasts and track.score >= math.log(rate / FALSE_TRACKS)
        if not track.number and (is_likely or is_vouched_for):
            self._confirmed += 1
            track.number = self._confirmed
        self._clutter.note(plot, track.slot, track.interval, is_confirmed=bool(track.number))
        return track if track.number else None

    def _best(self, plot: Report, density: float) -> tuple[LocalTrack, float] | None:
        """Returns the track that the plot most likely continues, and the score that it gains."""
        spans = np.clip(plot.time - self._filters.times, 1e-3, LIFE)
        gains = self._filters.fits(plot, LIFE) - np.log(density * spans)

        def claim(slot: int) -> float:
            track = self._tracks[slot]
            standing = INCUMBENCY if track.number else min(track.score, INCUMBENCY)
            same_id = bool(plot.id) and plot.id == track.plots[-1].id
            return gains[slot] + standing + (SAME_ID if same_id else 0.0)

        slot = max(np.flatnonzero(gains > LEAST_GAIN).tolist(), key=claim, default=None)
        return None if slot is None else (self._tracks[slot], float(gains[slot]))

    def _start(self, plot: Report) -> LocalTrack:
        slot = int(self._filters.times.argmin())
        if plot.time - self._filters.times[slot] <= LIFE:
            slot = min(self._tracks.values(), key=_worth).slot
        self._tracks[slot] = LocalTrack(slot, *self._filters.start(slot, plot))
        return self._tracks[slot]


def _worth(track: LocalTrack) -> tuple[bool, float]:
    """A second of silence costs a point of score."""
    return bool(track.number), min(track.score, INCUMBENCY) + track.plots[-1].time
