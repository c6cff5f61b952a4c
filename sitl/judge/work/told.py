"""Which losses of work the operator was told of. Each alert excuses only what it is about."""

from dataclasses import dataclass

from sitl.judge.record import Flight

SKIPPED = "waypoint occupied, skipped"
GAP = "survey will have a gap"
HOLDING = (
    "way on is not clear: holding",
    "cannot resume from here: holding",
    "goal occupied, holding here",
)
LATE = 3.0  # s by which an alert may follow the end of its takeover


@dataclass(frozen=True)
class Told:
    skips: int  # waypoints that may be missing
    gaps: frozenset[int]  # the items on the way to which pictures may be missing
    gave_up: bool  # the flight ended in a hold that was announced, so all the rest is missing


def told_in(flight: Flight) -> Told:
    own = flight.own
    samples = flight.samples()
    alerts = [alert for alert in own.alerts if flight.started <= alert.time]
    gaps = [alert.time for alert in alerts if GAP in alert.text or SKIPPED in alert.text]
    held = [alert.time for alert in alerts if any(text in alert.text for text in HOLDING)]
    return Told(
        sum(SKIPPED in alert.text for alert in alerts),
        frozenset(
            item
            for start, end in own.takeovers
            if any(start <= time <= end + LATE for time in gaps)
            for item in range(own.sample_at(start).item, own.sample_at(end + LATE).item + 1)
        ),
        bool(held) and all(each.mode == "hold" for each in samples if each.time > held[-1] + LATE),
    )
