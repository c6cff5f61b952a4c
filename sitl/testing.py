"""The public API for test scripts. These names, and the pytest fixture `bench`, are all of it."""

from sitl.bench.script import Bench, Mission
from sitl.bench.timeouts import WaitTimeoutError
from sitl.judge.record import Sample
from sitl.judge.verdict import Result
from sitl.scenarios.items import Item

__all__ = ["Bench", "Item", "Mission", "Result", "Sample", "WaitTimeoutError"]
