"""The live view on a terminal."""

import math

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from companion.status import wording
from companion.status.headline import headline
from companion.status.status import Status

NEAREST = 6  # aircraft listed
STYLES = {"ok": "green", "waiting": "yellow", "silent": "bold red", "faulty": "bold red"}


def panel(status: Status) -> RenderableType:
    situation = status.situation
    vehicle = status.vehicle
    level, title, why = headline(status)
    head = Text.assemble(
        "link ",
        ("down", "bold red") if not vehicle.linked else ("up", "green"),
        f"   PX4 {vehicle.mode.name.lower() if vehicle.linked else '-'}"
        f"   app {status.output.control.state.name.lower()}   ",
        (f"{title.lower()}: {why}", "green" if level == "ok" else "yellow"),
    )
    receivers = Text("receivers: ")
    for name, health in status.picture.receivers.items():
        receivers.append(f"{name} {health.fault or health.state}   ", STYLES[health.state])
    if not status.picture.receivers:
        receivers.append("none has been heard", "yellow")
    if situation is None:
        return Group(head, receivers, Text("traffic unknown without our own position", "yellow"))

    table = Table("traffic", "kind", "range", "bearing", "height", "", box=None)
    offsets = [(o, o.forecast.centers[0] - situation.ownship.position) for o in situation.obstacles]
    for obstacle, (north, east, down) in sorted(offsets, key=lambda pair: math.hypot(*pair[1]))[
        :NEAREST
    ]:
        conflict = situation.in_conflict and obstacle.id in situation.decision.threats
        table.add_row(
            Text(situation.label(obstacle.id)),
            obstacle.kind,
            f"{math.hypot(north, east):.0f} m",
            f"{math.degrees(math.atan2(east, north)) % 360:03.0f}°",
            wording.heights(obstacle, down, "metres"),
            Text(situation.decision.status if conflict else "", "bold red"),
        )
    empty = (
        Text("traffic unknown: a receiver is not heard", "bold red")
        if status.picture.blind
        else Text("no traffic heard")
    )
    return Group(head, receivers, table if offsets else empty)
