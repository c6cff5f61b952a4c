"""A tick's raw inputs as one entry of the log, and back."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from companion.avoidance.workers import Step
from companion.config import Config
from companion.config.planning import FLAT_TERRAIN
from companion.patterns import storage
from companion.patterns.memory import Memory
from companion.pipeline import Inputs
from companion.prediction.forecaster import Task
from companion.recording import grids
from companion.recording.messages import MessageReader, MessageWriter
from companion.traffic.formats import decoder_for
from companion.traffic.picture import Heard
from companion.traffic.receivers import Backlog, Piece, decoded

# One character for each byte. Unlike base64, it leaves text formats readable and compressible.
BYTES = "latin-1"


@dataclass(frozen=True, eq=False)
class _PackedLater:
    """The recorder calls `tolist` on its own thread, as for a terrain grid."""

    memory: Memory

    def tolist(self) -> str:
        return base64.b64encode(storage.packed(self.memory)).decode()


class InputWriter:
    def __init__(self) -> None:
        self._messages = MessageWriter()
        self._program = MessageWriter()

    def entry(
        self, inputs: Inputs, pieces: Sequence[Piece], steps: Sequence[tuple[Task, Step]]
    ) -> dict[str, Any]:
        entry = {
            "messages": [[at, *self._messages.row(message)] for message, at in inputs.messages],
            "program": [[at, *self._program.row(message)] for message, at in inputs.program],
            "pieces": [[p.receiver, p.arrival, p.data.decode(BYTES), p.last] for p in pieces],
            "stops": inputs.stops,
            "log_trouble": inputs.log_fault,
            "terrain": inputs.terrain and grids.PackedLater(inputs.terrain),
            "terrain_trouble": inputs.terrain_fault,
            "memory": inputs.memory and _PackedLater(inputs.memory),
            "memory_fault": inputs.memory_fault,
            "work": steps,
        }
        return {key: value for key, value in entry.items() if value}


class InputReader:
    """Decodes the recorded bytes as the receivers of `config` would."""

    def __init__(self, flown: Config, config: Config) -> None:
        self.forget()
        # Settings with no terrain file ask what would have happened without the recorded ground.
        self._over_terrain = config.airspace.terrain not in (None, FLAT_TERRAIN)
        recorded = flown.traffic.receivers
        names = {r.label for r in recorded}
        by_source = {r.source: r.label for r in recorded}
        # A receiver without a name is called after its format, and so changes name with it.
        self._receivers = [
            (
                r.label,
                r.label if r.label in names else by_source.get(r.source),
                decoder_for(r.format),
                Backlog(),
            )
            for r in config.traffic.receivers
        ]

    def forget(self) -> None:
        """A new part of the log gives each message whole again."""
        self._messages = MessageReader()
        self._program = MessageReader()

    def inputs(self, entry: dict[str, Any]) -> Inputs:
        messages = [(self._messages.message(row), at) for at, *row in entry.get("messages", ())]
        program = [(self._program.message(row), at) for at, *row in entry.get("program", ())]
        heard: list[Heard] = []
        for name, recorded_as, decoder, backlog in self._receivers:
            heard += backlog.tick(
                decoded(decoder, Piece(name, arrival, text.encode(BYTES), last))
                for receiver, arrival, text, last in entry.get("pieces", ())
                if receiver == recorded_as
            )
        stops = entry.get("stops", 0)
        fault = entry.get("log_trouble")
        terrain = None
        missing = None
        if self._over_terrain:
            terrain = grids.unpacked(entry["terrain"]) if "terrain" in entry else None
            missing = entry.get("terrain_trouble")
        memory = None
        if "memory" in entry:
            memory = storage.unpacked(base64.b64decode(entry["memory"]), "the log's site memory")
        files = fault, terrain, missing, program, memory, entry.get("memory_fault")
        return Inputs(entry["now"], messages, heard, stops, *files)
