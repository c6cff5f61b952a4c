"""Measures how dense one sensor's false plots are, from the plots of tracks that came to nothing.

A track that is still going on does not count, or a swarm would be its own clutter.
"""

import math

import numpy as np

from companion.model import Report

WINDOW = (5.0, 20.0)  # s over which plots are counted: at first, and later
NEIGHBOURS = 6  # the density is that of the circle which holds so many
RADIUS = (60.0, 3000.0)  # m, of that circle
MOST_PLOTS = 4096
# A track goes on for so many seconds after its first plot, and then for so many of its intervals.
FIRST_WAIT = 1.5
WAIT = 1.5


class Clutter:
    def __init__(self, slots: int) -> None:
        """Each local track has one of so many slots."""
        self._plots = np.full((MOST_PLOTS, 3), -math.inf)  # the time, north and east of each
        self._slots = np.zeros(MOST_PLOTS, int)
        self._count = 0
        self._lives = np.full((slots, 2), -math.inf)  # when each track began, and will have ended
        self._began = math.inf

    def note(self, plot: Report, slot: int, interval: float | None, is_confirmed: bool) -> None:
        """`interval` is the time since its track's last plot, or None if this is the first."""
        self._began = min(self._began, plot.time)
        if interval is None:
            self._lives[slot] = plot.time, plot.time + FIRST_WAIT
        else:
            self._lives[slot, 1] = math.inf if is_confirmed else plot.time + WAIT * interval
        if not is_confirmed:
            self._plots[self._count % MOST_PLOTS] = plot.time, *plot.position[:2]
            self._slots[self._count % MOST_PLOTS] = slot
            self._count += 1

    def about(self, plot: Report) -> tuple[float, float]:
        """Returns the false plots in a second: anywhere, and on a square metre at that plot."""
        seconds = min(max(plot.time - self._began, WINDOW[0]), WINDOW[1])
        recent = self._plots[:, 0] > plot.time - WINDOW[1]
        plots = self._plots[recent]
        began, ends = self._lives[self._slots[recent]].T
        places = plots[(plots[:, 0] < began) | (ends < plot.time), 1:]
        distances = np.hypot(*(places - plot.position[:2]).T)
        nearest = np.partition(np.append(distances, [RADIUS[1]] * NEIGHBOURS), NEIGHBOURS - 1)
        radius = max(nearest[NEIGHBOURS - 1], RADIUS[0])
        count = max(int(np.count_nonzero(distances <= radius)), NEIGHBOURS)
        return (len(plots) + 1) / seconds, count / (math.pi * radius**2) / seconds
