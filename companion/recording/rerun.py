"""Runs a log's raw inputs through the pipeline that flies, and pairs the outputs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from companion.config import Config
from companion.errors import InputError
from companion.pipeline import Pipeline, Startup
from companion.recording.batches import RecordedBatches
from companion.recording.inputs import InputReader
from companion.recording.journal import CONTINUED, Observer
from companion.recording.messages import MessageReader
from companion.recording.reader import Log

Outputs = dict[str, list[dict[str, Any]]]  # one tick's entries, by topic
TOPICS = ("start", "report", "decision", "control", "alert", "sent")


class _Collector:
    """A journal that holds one tick's outputs, so that both sides take the same form."""

    fault = None

    def __init__(self) -> None:
        self._outputs: Outputs = defaultdict(list)
        self._sent = MessageReader()
        self.continues = False  # in the next tick

    def wants_new_part(self, now: float, armed: bool) -> bool:
        return self.continues

    def write(self, topic: str, time: float, entry: dict[str, Any]) -> None:
        if topic == CONTINUED:
            self._sent = MessageReader()
            self._outputs[topic].append(entry)
        elif topic == "sent":
            messages = map(self._sent.message, entry["messages"])
            self._outputs[topic] += [{"name": m.name, "fields": m.fields} for m in messages]
        elif topic in TOPICS:
            self._outputs[topic].append(entry)

    def take(self) -> Outputs:
        outputs = self._outputs
        self._outputs = defaultdict(list)
        return outputs


class _Run:
    """One life of the pipeline."""

    def __init__(self, flown: Config, config: Config, startup: Startup) -> None:
        self.recorded = _Collector()
        self._replayed = _Collector()
        self._reader = InputReader(flown, config)
        self._batches = RecordedBatches()
        self._pipeline = Pipeline(config, self._batches.start, startup)
        self._observer = Observer(config, self._replayed, startup)

    def tick(self, entry: dict[str, Any]) -> tuple[float, Outputs, Outputs]:
        recorded = self.recorded.take()
        if recorded[CONTINUED]:
            self._reader.forget()
        inputs = self._reader.inputs(entry)
        if all(each["new_home"] for each in recorded[CONTINUED]) and recorded["start"]:
            self._batches.forget()
        self._replayed.continues = bool(recorded[CONTINUED])
        self._batches.before_tick(entry.get("work", ()))
        self._observer.tick(inputs, self._pipeline.tick(inputs))
        return inputs.now, recorded, self._replayed.take()


def ticks(log: Log, config: Config) -> Iterator[tuple[float, Outputs, Outputs]]:
    """Yields each tick's time, and its outputs as recorded and as replayed.

    The earlier parts of the log are run too, since the pipeline remembers them.
    """
    run = None
    for part in log.parts():
        for topic, entry in part.unbroken("startup", "tick", CONTINUED, *TOPICS):
            if topic == "startup":
                run = _Run(log.config, config, TypeAdapter(Startup).validate_python(entry))
            elif run is None:
                raise InputError(f"{part.path}: the log had stopped before it, so it has no replay")
            elif topic != "tick":
                run.recorded.write(topic, entry.pop("now"), entry)
            elif part is log:
                yield run.tick(entry)
            else:
                run.tick(entry)
