"""What the bench says when a wait runs out of time."""

from sitl.judge.record import Record

LAST_ALERTS = 3  # that are quoted


class WaitTimeoutError(AssertionError):
    """A wait ran out of time. Its message says what was awaited, and what was seen instead."""


def seen(record: Record) -> str:
    """The vehicle's state and the app's last words, for an error message."""
    last = record.samples[-1]
    (north, east, _) = record.samples[-1].position
    control = ", flown by the app" if last.app_in_control else ""
    words = (
        f"the vehicle is {'armed' if last.armed else 'disarmed'} in {last.mode} mode{control}, "
        f"at item {last.item}, {north:.0f} m north, {east:.0f} m east and {last.height:.0f} m up, "
        f"moving at {last.speed:.1f} m/s"
    )
    if record.exit_code is not None:
        words += f"; the app exited with {record.exit_code}"
    quoted = (f"'{each.text}' at {each.time:.0f} s" for each in record.alerts[-LAST_ALERTS:])
    return f"{words}; the last alerts: {', '.join(quoted) or 'none'}"
