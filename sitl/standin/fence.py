"""The stand-in's geofence."""

from collections.abc import Iterator, Sequence
from itertools import islice

from companion.model import Zone
from companion.px4.protocol import Command
from sitl.scenarios.items import Item

INCLUSIONS = (Command.INCLUSION_VERTEX, Command.INCLUSION_CIRCLE)


def zones_in(items: Sequence[Item]) -> Iterator[Zone]:
    """Each of a polygon's items gives the number of its corners, and a circle's its radius."""
    rest = iter(items)
    for item in rest:
        circle = item.command in (Command.INCLUSION_CIRCLE, Command.EXCLUSION_CIRCLE)
        if circle or item.command in (Command.INCLUSION_VERTEX, Command.EXCLUSION_VERTEX):
            others = islice(rest, 0 if circle else max(round(item.param(1)) - 1, 0))
            points = tuple(each.position[:2] for each in (item, *others) if each.position)
            yield Zone(item.command in INCLUSIONS, points, item.param(1) if circle else 0.0)
