"""Times training, a second of flight, and a decision."""

import gc
import tracemalloc
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from benchmarks.workloads import (
    cpu_seconds,
    decision_times,
    flight_seconds,
    near_drones,
    settle,
)
from companion import Avoider, Config
from companion.prediction.paper import PaperPredictor
from companion.traffic.track import History
from sitl.prior import flights
from sitl.scenarios.builtin import PAPER_CONFIG

COMPARED = 300  # s of flight over which an old avoider and a young one are timed
Line = tuple[str, str]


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
        np.median(
            [cpu_seconds(lambda: predictor.train(history, None, rng)) for _ in range(repeats)]
        )
    )


def flight_second(drones: int) -> float:
    avoider = Avoider()
    traffic = near_drones(drones)
    settle(avoider, traffic, learning=40)
    return float(np.median(list(islice(flight_seconds(avoider, traffic), 10))))


def ageing(seconds: int) -> tuple[float, float]:
    """Time and memory for one intruder after `seconds`, over those a tenth of the way in."""

    def held_after(flight: Iterator[float], more: int) -> int:
        deque(islice(flight, more), maxlen=0)
        gc.collect()  # also empties the interpreter's free lists, which take hours to fill
        return tracemalloc.get_traced_memory()[0]

    tenth = seconds // 10
    old, young = (flight_seconds(Avoider(), near_drones(1)) for _ in range(2))
    deque(islice(young, tenth), maxlen=0)
    tracemalloc.start()
    early = held_after(old, tenth)
    late = held_after(old, seconds - tenth)
    tracemalloc.stop()
    # In turns, so that a change in the computer's load reaches both.
    old_cost, young_cost = np.median(list(islice(zip(old, young, strict=True), COMPARED)), axis=0)
    return old_cost / young_cost, late / early


def decisions(config: Config, places: int) -> list[float]:
    """Among 32 drones, with the default predictor whatever the planner."""
    avoider = Avoider(config.model_copy(update={"prediction": Config().prediction}))
    traffic = near_drones(32)
    settle(avoider, traffic, learning=0)
    seconds = islice(decision_times(avoider, traffic, places), 1, 51)  # the first loads the kernels
    return [each for second in seconds for each in second]


def measure(hours: float) -> Iterator[Line]:
    import torch

    torch.set_num_threads(1)
    slow = training_round("torch", 3)
    fast = training_round("numba", 50)
    yield (
        "Training round at the paper's settings",
        f"torch {slow:.2f} s, compiled {1e3 * fast:.2f} ms: {slow / fast:.0f} times faster",
    )
    loads = {count: flight_second(count) for count in (32, 96, 320)}
    yield "A second of flight with 32 intruders", f"{loads[32]:.3f} s"
    yield (
        "Cost per intruder, over that with 32",
        ", ".join(f"{n}: {load / n / (loads[32] / 32):.2f}" for n, load in loads.items()),
    )

    time_ratio, memory_ratio = ageing(round(3600 * hours))
    yield (
        f"After {hours:g} h, over a tenth of the way in",
        f"time {time_ratio:.2f}, memory {memory_ratio:.2f}",
    )

    scipy = decisions(Config.load(PAPER_CONFIG), places=2)
    for policy in ("balanced", "strict"):
        own = decisions(Config().changed({"planning": {"policy": policy}}), places=20)
        median, p99 = 1e3 * np.percentile(own, (50, 99))
        times = f"{np.mean(scipy) / np.mean(own):.0f} times faster on average"
        times += f" than SciPy's {1e3 * np.mean(scipy):.0f} ms"
        yield (
            f"A decision among 32 intruders, {policy}",
            f"median {median:.2f} ms, p99 {p99:.2f} ms: {times}",
        )
