"""Times, lengths and lists, as the report writes them."""

from collections.abc import Sequence

from companion.config.status import Units
from companion.status.wording import NAUTICAL_MILE
from companion.traffic.sighting import FOOT

MOST_NAMES = 4


def clock(time: float) -> str:
    minutes, seconds = divmod(round(abs(time)), 60)
    return f"{'-' if round(time) < 0 else ''}{minutes}:{seconds:02}"


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120.0 else f"{seconds / 60.0:.1f} min"


def length(metres: float, units: Units) -> str:
    if units == "feet":
        far = metres >= NAUTICAL_MILE
        return f"{metres / NAUTICAL_MILE:.1f} nm" if far else f"{metres / FOOT:,.0f} ft"
    if metres >= 1000.0:
        return f"{metres / 1000.0:.1f} km"
    return f"{metres:.{1 if metres < 100.0 else 0}f} m"


def listed(names: Sequence[str]) -> str:
    """Each is named once, and of many only the first."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > MOST_NAMES:
        return f"{', '.join(distinct[:MOST_NAMES])} and {len(distinct) - MOST_NAMES} more"
    return " and ".join(filter(None, (", ".join(distinct[:-1]), *distinct[-1:])))


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")
