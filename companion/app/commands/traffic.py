import asyncio
import codecs
import contextlib
import json
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from companion.app.cli import JsonOption
from companion.config.traffic import Format, ReceiverSettings
from companion.errors import InputError
from companion.files import read_text
from companion.runtime.address import is_file
from companion.runtime.clock import Clock
from companion.runtime.supervision import supervising
from companion.traffic.formats.decoder import Decoder
from companion.traffic.sighting import Polar, Sighting

if TYPE_CHECKING:
    from companion.runtime.receiver import Receiver

BINARY = ("mavlink", "beast", "gdl90", "asterix")
BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # from an editor
POLL_INTERVAL = 0.02  # s


def command(
    source: Annotated[str, typer.Argument(help="A file, or tcp://, udp://, serial:// or http://.")],
    format: Annotated[Format, typer.Option("--format", case_sensitive=False)],
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop a live source after this long.")
    ] = None,
    near: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LAT LON", help="The place to ask an OGN server about."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print the reports that a receiver sends, or that a capture holds."""
    from companion.runtime.receiver import Receiver
    from companion.runtime.world import real_world

    settings = ReceiverSettings.parse({"format": format, "source": source}, "options")
    world = real_world()
    receiver = Receiver(settings, world)
    if near and receiver.subscription:
        receiver.subscription.about(*near, world.clock.now())
    decoder = receiver.decoder
    shown = without_bearing = 0

    def show(sighting: Sighting) -> None:
        nonlocal shown, without_bearing
        without_bearing += sighting.distance is not None
        if sighting.located or sighting.polar:
            shown += 1
            print(json.dumps(_entry(sighting)) if as_json else _line(sighting), flush=True)

    with contextlib.suppress(KeyboardInterrupt):
        if is_file(source):
            for sighting in _from_file(Path(source), decoder, format not in BINARY):
                show(sighting)
        else:
            asyncio.run(_listen(receiver, world.clock, seconds, show))
    if not decoder.frames and (decoder.corrupt or receiver.failure):
        unreadable = f"no valid {format} data; is the format right, and the size within limits?"
        raise InputError(f"{source}: {receiver.failure or unreadable}")
    counts = {"frames": decoder.frames, "corrupt": decoder.corrupt, "positions": shown}
    rare = {"without bearing": without_bearing, "bytes refused": receiver.refused}
    rare["discarded by their flags"] = decoder.unusable
    counts |= {name: count for name, count in rare.items() if count}
    print(", ".join(f"{count} {name}" for name, count in counts.items()), file=sys.stderr)
    if decoder.fault:
        print(f"The receiver {decoder.fault}.", file=sys.stderr)
    if decoder.alarm:
        print(f"Its last alarm was of level {decoder.alarm.level}.", file=sys.stderr)


def _from_file(path: Path, decoder: Decoder, is_text: bool) -> Iterator[Sighting]:
    with path.open("rb") as file:
        if is_text and file.peek(3).startswith(BYTE_ORDER_MARKS):
            yield from decoder.feed(read_text(path).encode(), None)
        else:  # as the receiver sent it, with any damage
            while data := file.read(1 << 16):
                yield from decoder.feed(data, None)
    yield from decoder.feed(b"", None, last=True)


async def _listen(
    receiver: "Receiver", clock: Clock, seconds: float | None, show: Callable[[Sighting], None]
) -> None:
    end = clock.now() + (math.inf if seconds is None else seconds)
    async with supervising(receiver.tasks, clock):
        while clock.now() < end:
            _, heard = receiver.take()
            for each in heard:
                for sighting in each.sightings:
                    show(sighting)
            await clock.sleep(0.0 if heard else POLL_INTERVAL)


def _entry(sighting: Sighting) -> dict[str, Any]:
    datum, altitude = next(iter(sighting.altitudes.items()), (None, None))
    distance, bearing, elevation = sighting.polar[0] if sighting.polar else (None, None, None)
    return {
        "id": sighting.id,
        "latitude": sighting.latitude,
        "longitude": sighting.longitude,
        "altitude_m": altitude,
        "altitude_datum": datum,
        "ground_speed_mps": sighting.ground_speed,
        "course_deg": sighting.course,
        "climb_mps": sighting.climb,
        "kind": sighting.kind,
        "on_ground": sighting.grounded,
        "callsign": sighting.callsign or None,
        "age_s": sighting.age,
        "offset_m": sighting.offset,
        "accuracy_m": sighting.accuracy,
        "sigma_m": sighting.sigma,
        "range_m": distance,
        "bearing_deg": bearing,
        "elevation_deg": elevation,
    }


def _line(sighting: Sighting) -> str:
    if sighting.polar is not None:
        return f"{sighting.id:17} {sighting.kind:6} {_polar(sighting.polar[0])}"
    if sighting.offset is not None:
        place = "{:9.0f} m north {:7.0f} m east".format(*sighting.offset)
    else:
        place = f"{sighting.latitude:9.5f} {sighting.longitude:10.5f}"
    altitude = next(
        (f"{value:6.0f} m {datum}" for datum, value in sighting.altitudes.items()),
        "altitude unknown",
    )
    motion = (
        (sighting.ground_speed, "{:.0f} m/s"),
        (sighting.course, "course {:.0f}"),
        (sighting.climb, "climb {:+.1f} m/s"),
        (sighting.accuracy, "within {:.0f} m"),
    )
    known = [form.format(value) for value, form in motion if value is not None]
    return "  ".join(
        [
            f"{sighting.id:8} {sighting.callsign:8} {sighting.kind:6} {place}",
            altitude,
            *known,
            "on the ground" * sighting.grounded,
        ]
    ).rstrip()


def _polar(target: Polar) -> str:
    distance = "no range" if target.range is None else f"{target.range:6.0f} m"
    elevation = "" if target.elevation is None else f"  elevation {target.elevation:+.1f}"
    return f"{distance}  bearing {target.bearing:5.1f}{elevation}"
