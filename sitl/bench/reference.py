"""The flight without traffic, with which a flight's work is compared."""

from collections.abc import Awaitable, Callable
from dataclasses import replace

from companion.errors import InputError
from sitl.bench.report import write_track
from sitl.bench.setup import UnsupportedError
from sitl.bench.stage import Stage
from sitl.bench.timeouts import WaitTimeoutError
from sitl.judge.record import Flight


async def fly_reference(stage: Stage, fly: Callable[[Stage], Awaitable[object]]) -> Flight:
    """Flies on a stage like that one, but without traffic."""
    setup = replace(stage.setup, out=stage.setup.out / "without-traffic")
    twin = Stage(setup, stage.watch, reference=True)
    try:
        await fly(twin)
        twin.ended = twin.now
        return twin.flight()
    except UnsupportedError:
        raise
    except (InputError, WaitTimeoutError) as error:
        if twin.is_set_up:
            write_track(twin.own.record, setup.out)
            error.args = (f"in the first flight, which has no traffic and no app: {error}",)
        raise
    finally:
        try:
            twin.close()
        finally:
            stage.left_in_doubt = twin.left_in_doubt
