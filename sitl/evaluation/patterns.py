"""The paper's obstacle motions, as tracks."""

import numpy as np

from sitl.traffic.motions import Changing, Circling, Motion, Oscillating, Phase
from sitl.traffic.tracks import RecordedTrack

DURATION = 180.0  # s
NOISE = 0.05  # m
LEARNING_TIME = 60.0  # s before a pattern is scored

PATTERNS: dict[str, Motion] = {
    "oscillating_1": Oscillating(amplitude=(0.0, 15.0, 0.0), period=12.0, drift=(-0.5, 0.0, 0.0)),
    "oscillating_2": Oscillating(amplitude=(20.0, 20.0, 0.0), period=21.0, drift=(0.0, 0.0, 0.2)),
    "circling_1": Circling(radius=15.0, speed=5.0),
    "circling_2": Circling(radius=8.0, speed=4.5, clockwise=False, drift=(0.5, 0.0, 0.0)),
    "changing_1": Changing(
        phases=(
            Phase(duration=90.0, motion=Oscillating(amplitude=(0.0, 15.0, 0.0), period=12.0)),
            Phase(duration=90.0, motion=Circling(radius=12.0, speed=4.0)),
        )
    ),
}


def pattern_tracks() -> list[RecordedTrack]:
    times = np.arange(0.0, DURATION)
    rng = np.random.default_rng(0)
    return [
        RecordedTrack(
            name, "drone", times, motion.offsets(times) + rng.normal(0.0, NOISE, (len(times), 3))
        )
        for name, motion in PATTERNS.items()
    ]
