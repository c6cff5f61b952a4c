"""The live view on a terminal."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from companion.config.status import Units
from companion.status.activity import activity
from companion.status.listing import listing
from companion.status.status import Status

NEAREST = 6  # aircraft listed
LOOKS = {"ok": "green", "warn": "yellow", "fail": "bold red"}
STYLES = {"ok": "green", "waiting": "yellow", "silent": "bold red", "faulty": "bold red"}


def panel(status: Status, units: Units) -> RenderableType:
    level = status.protection.level
    head = Text(f"{level.title}: {status.protection.why}", LOOKS[level.look])
    receivers = Text("receivers: ")
    for name, health in status.picture.receivers.items():
        receivers.append(f"{name} {health.fault or health.state}   ", STYLES[health.state])
    if not status.picture.receivers:
        receivers.append("none has been heard", "yellow")
    aircraft, rest, is_whole = listing(status, units, NEAREST)
    table = Table("traffic", "kind", "where", "height", "", box=None)
    for each in aircraft:
        note = Text(each.note, "bold red" if each.threat else "")
        table.add_row(Text(each.label), each.kind, each.away, each.height, note)
    lines: list[RenderableType] = [head, Text(activity(status)), receivers]
    if aircraft:
        lines.append(table)
    return Group(*lines, Text(rest, "" if is_whole else "bold red"))
