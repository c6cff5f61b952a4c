"""The times in flight at which the log shows no protection, or only a part of it."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from companion.recording.history import History
from companion.status.protection import Cause, Level

BRIEF = 1.5  # s; a shorter gap is left out, as PX4 changing its mode, unless it is a stall
LACKING = (Level.NOT_PROTECTED, Level.PARTLY)


class Gap(NamedTuple):
    start: float
    end: float
    level: Level
    whys: tuple[str, ...]


def gaps_of(history: History) -> Iterator[Gap]:
    for began, ended in history.flights:
        first = history.at("protection", began)
        entries = [first, *history.between("protection", began, ended)] if first else []
        runs = [list(run) for _, run in groupby(entries, lambda entry: entry["level"])]
        changes = [began, *(run[0]["time"] for run in runs[1:]), ended]
        for run, start, end in zip(runs, changes, changes[1:], strict=False):
            level = Level[run[0]["level"].upper()]
            whys = tuple(entry["why"] for entry in run)
            counts = (
                end - start >= BRIEF or start < end == history.end or Cause.STALLED.words in whys
            )
            if level in LACKING and counts:
                yield Gap(start, end, level, whys)
