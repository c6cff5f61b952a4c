"""Times training, a second of flight, and a decision."""

import gc
import time
import tracemalloc
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from companion import Avoider, Config, Ownship, Report
from companion.model import Obstacle
from companion.planning.planner import make_planner
from companion.prediction.forecaster import Forecaster
from companion.prediction.paper import PaperPredictor
from companion.traffic.track import History, Track
from sitl.builtin import PAPER_CONFIG
from sitl.prior import flights

HEIGHT, DESIRED = -60.0, (5.0, 0.0, 0.0)
FULL_HISTORY = 70  # s of reports after which a track costs what it always will
COMPARED = 300  # s of flight over which an old avoider and a young one are timed
Line = tuple[str, str]


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def training_round(backend: str, repeats: int) -> float:
    """The paper's round: 100 iterations on 64 steps, with drawing the masks."""
    rng = np.random.default_rng(0)
    positions = flights.generate(rng, "drone")[1][:750:10].copy()
    history = History("drone", np.arange(75.0), positions, np.full((75, 3), np.nan))
    predictor = PaperPredictor(
        Config.load(PAPER_CONFIG).changed({"prediction": {"backend": backend}})
    )
    predictor.train(history, None, rng)
    return float(
        np.median([_seconds(lambda: predictor.train(history, None, rng)) for _ in range(repeats)])
    )


def nearby_reports(count: int, seconds: int) -> Iterator[list[Report]]:
    """Drones that wander within 150 m and 25 m of the ownship's place, second by second."""
    rng = np.random.default_rng(count)
    centres, radii = (
        rng.uniform(-1.0, 1.0, (count, 3)) * (120, 120, 20),
        rng.uniform(0.2, 1.0, (count, 3)) * (30, 30, 5),
    )
    rates, phases = rng.uniform(0.08, 0.3, (count, 3)), rng.uniform(0.0, 6.3, (count, 3))
    for second in range(seconds):
        places = (
            centres
            + (0.0, 0.0, HEIGHT)
            + radii * np.sin(rates * second + phases)
            + rng.normal(0.0, 0.5, (count, 3))
        )
        yield [
            Report(str(number), second, place, None, "drone") for number, place in enumerate(places)
        ]


def flight_seconds(count: int, seconds: int) -> Iterator[float]:
    """CPU time for each second of flight: the reports, learning, forecasts and ten decisions."""
    avoider = Avoider()

    def fly(reports: list[Report]) -> None:
        for report in reports:
            avoider.observe(report)
        avoider.learn()
        for tenth in range(10):
            avoider.decide(
                Ownship(reports[0].time + tenth / 10, (0.0, 0.0, HEIGHT), DESIRED), DESIRED
            )

    for reports in nearby_reports(count, seconds):
        yield _seconds(partial(fly, reports))


def ageing(seconds: int) -> tuple[float, float]:
    """Time and memory for one intruder after `seconds`, over those a tenth of the way in."""

    def held_after(flight: Iterator[float], more: int) -> int:
        deque(islice(flight, more), maxlen=0)
        gc.collect()  # also empties the interpreter's free lists, which take hours to fill
        return tracemalloc.get_traced_memory()[0]

    tenth = seconds // 10
    old, young = flight_seconds(1, seconds + COMPARED), flight_seconds(1, tenth + COMPARED)
    deque(islice(young, tenth), maxlen=0)
    tracemalloc.start()
    early, late = held_after(old, tenth), held_after(old, seconds - tenth)
    tracemalloc.stop()
    # In turns, so that a change in the computer's load reaches both.
    old_cost, young_cost = np.median(list(zip(old, young, strict=True)), axis=0)
    return old_cost / young_cost, late / early


def decision_times(config: Config, every: int) -> list[float]:
    """Of the planner alone among 32 drones, from places all through the crowd."""
    planner, forecaster, rng = (
        make_planner(config),
        Forecaster(Config(), 0),
        np.random.default_rng(0),
    )
    tracks: dict[str, Track] = {}
    times = []
    for second, reports in enumerate(nearby_reports(32, 70)):
        for report in reports:
            tracks.setdefault(report.id, Track(report)).add(report)
            forecaster.refresh(tracks[report.id])
        ahead = second + planner.ahead["drone"]
        obstacles = [
            Obstacle(name, "drone", forecaster.tube(track).at(ahead))
            for name, track in tracks.items()
        ]
        places = rng.uniform(-1.0, 1.0, (20, 3)) * (120.0, 120.0, 20.0) + (0.0, 0.0, HEIGHT)
        for place in places[::every] if second >= 20 else ():
            own = Ownship(second, place, DESIRED)
            times.append(_seconds(partial(planner.decide, own, DESIRED, obstacles)))
    return times[1:]  # the first loads the kernels


def measure(hours: float) -> Iterator[Line]:
    import torch

    torch.set_num_threads(1)
    slow, fast = training_round("torch", 3), training_round("numba", 50)
    yield (
        "Training round at the paper's settings",
        f"torch {slow:.2f} s, compiled {1e3 * fast:.2f} ms: {slow / fast:.0f} times faster",
    )
    loads = {
        count: float(np.median(list(flight_seconds(count, FULL_HISTORY + 10))[FULL_HISTORY:]))
        for count in (32, 96, 320)
    }
    yield (
        "A second of flight with 32 intruders",
        f"{loads[32]:.3f} s: {loads[32] / slow:.3f} of a torch round",
    )
    yield (
        "Cost per intruder, over that with 32",
        ", ".join(f"{n}: {load / n / (loads[32] / 32):.2f}" for n, load in loads.items()),
    )

    time_ratio, memory_ratio = ageing(round(3600 * hours))
    yield (
        f"After {hours:g} h, over a tenth of the way in",
        f"time {time_ratio:.2f}, memory {memory_ratio:.2f}",
    )

    scipy = decision_times(Config.load(PAPER_CONFIG), every=10)
    for policy in ("balanced", "strict"):
        own = decision_times(Config().changed({"planning": {"policy": policy}}), every=1)
        median, p99 = 1e3 * np.percentile(own, (50, 99))
        times = f"{np.mean(scipy) / np.mean(own):.0f} times faster on average"
        times += f" than SciPy's {1e3 * np.mean(scipy):.0f} ms"
        yield (
            f"A decision among 32 intruders, {policy}",
            f"median {median:.2f} ms, p99 {p99:.2f} ms: {times}",
        )
