"""The writing half of `doctor --fix`: the file of old values, and the changes over the link."""

import itertools
import os
import time
from collections.abc import Sequence
from pathlib import Path

from companion.config.flight import FlightSettings
from companion.errors import InputError
from companion.pipeline import TICK
from companion.px4 import parameters
from companion.px4.parameters import Change
from companion.runtime.links import Links
from companion.runtime.supervision import supervising
from companion.runtime.world import World


def save_old_values(folder: Path, system: int, changes: Sequence[Change]) -> Path:
    """Under a new name: an earlier file may be the only record of the first values."""
    stem = f"px4-{system}-{time.strftime('%Y%m%d-%H%M%S')}"
    copies = itertools.count(2)
    path = folder / f"{stem}.params"
    while True:
        try:
            with path.open("x", encoding="ascii") as file:
                file.write(parameters.old_values(system, changes))
                file.flush()
                os.fsync(file.fileno())
        except FileExistsError:
            path = folder / f"{stem}-{next(copies)}.params"
        except OSError as error:
            raise InputError(
                f"cannot save the old values as {path}: {error.strerror}; nothing was changed"
            ) from None
        else:
            return path


async def write(
    flight: FlightSettings, changes: Sequence[Change], world: World
) -> dict[str, str | None]:
    """For each parameter, what went wrong or None."""
    links = Links(flight, world)
    writing = parameters.Writing(flight.system_id, changes)
    async with supervising(links.tasks, world.clock):
        while not writing.done:
            await world.clock.sleep(TICK)
            for message in writing.tick(world.clock.now(), links.own.take()):
                await links.own.send(message)
    return writing.outcomes
