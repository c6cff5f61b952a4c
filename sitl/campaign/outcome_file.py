"""The file in which a long run keeps each flight's outcome, so that it can be resumed."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import Field, asdict
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from companion.errors import InputError

VERSION = 1


class Flown(Protocol):
    """A dataclass that says what one method made of one encounter."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    @property
    def index(self) -> int: ...

    @property
    def method(self) -> str: ...


Line = TypeVar("Line", bound=Flown)


class OutcomeFile(Generic[Line]):
    """A line of JSON for each flight, under a first line that says which run it is."""

    def __init__(self, folder: Path, seed: int, inputs: Iterable[bytes], kind: type[Line]) -> None:
        """`inputs` are all that decides the outcomes, besides the seed and the program."""
        self._path = folder / "outcomes.jsonl"
        header = {
            "version": VERSION,
            "program": version("npvo-companion"),
            "seed": seed,
            "inputs": hashlib.sha256(b"".join(inputs)).hexdigest(),
        }
        folder.mkdir(parents=True, exist_ok=True)
        data = self._path.read_bytes() if self._path.exists() else b""
        whole = data[: data.rfind(b"\n") + 1]  # an interruption may have cut the last line
        if whole and _header(self._path, whole) != header:
            raise InputError(
                f"{folder} holds a campaign with another seed, traffic, settings or program; "
                "choose another --out"
            )
        lines = read_lines(self._path, kind) if whole else []
        self.outcomes = {(each.index, each.method): each for each in lines}
        with self._path.open("ab") as file:
            file.truncate(len(whole))
            file.write(b"" if whole else json.dumps(header).encode() + b"\n")

    def missing(self, wanted: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        """Yields the number of each encounter that is not complete, and the methods it lacks."""
        flights = [flight for flight in wanted if flight not in self.outcomes]
        for index, group in groupby(flights, lambda flight: flight[0]):
            yield index, [method for _, method in group]

    def add(self, outcome: Line) -> None:
        with self._path.open("a") as file:
            file.write(json.dumps(asdict(outcome)) + "\n")
        self.outcomes[outcome.index, outcome.method] = outcome


def _header(path: Path, data: bytes) -> object:
    try:
        return json.loads(data.partition(b"\n")[0])
    except ValueError:
        raise InputError(f"{path}: line 1: not a campaign's outcomes") from None


def read_lines(path: Path, kind: type[Line]) -> list[Line]:
    outcomes = []
    for number, line in enumerate(path.read_bytes().split(b"\n")[1:-1], 2):
        try:
            outcomes.append(kind(**json.loads(line)))
        except (TypeError, ValueError):
            raise InputError(f"{path}: line {number}: not an outcome") from None
    return outcomes
