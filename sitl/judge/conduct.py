"""Judges the app's conduct from what crossed the links.

A remote app's link does not pass through the bench. Only PX4's mode and the messages that PX4
forwards show what it did, and they can prove a fault but seldom the absence of one.
"""

from collections.abc import Iterator
from itertools import pairwise

from sitl.judge.check import Check, not_judged
from sitl.judge.record import Flight
from sitl.scenarios.expect import Expect

SILENCE = 5.0  # s without a heartbeat, after which a remote app counts as stopped
MODE_LAG = 2.0  # s for PX4 to leave offboard after the last setpoint, and for the bench to hear it
UNHEARD = "nothing from the app reached the ground"


def conduct_checks(flight: Flight, expect: Expect) -> Iterator[Check]:
    yield _addressing(flight)
    yield _heartbeat(flight, expect) if flight.own.remote else _exit(flight, expect)
    yield from _alerts(flight, expect)
    if expect.lets_go is not None:
        yield _lets_go(flight, expect.lets_go)
    if expect.takeovers:
        yield _takeovers(flight, expect.takeovers)
    if expect.offboard_requests:
        yield _offboard_requests(flight, expect.offboard_requests)


def _heard(flight: Flight) -> bool:
    return bool(flight.own.alerts or flight.own.heartbeats)


def _addressing(flight: Flight) -> Check:
    strays = {
        f"{message.name} {message.fields.get('command', '')}".strip()
        for record in flight.records
        for message in record.strays
    }
    if strays:
        return Check("addressing", False, f"{', '.join(sorted(strays))} sent to other systems")
    if flight.own.remote:
        return not_judged("addressing", "the bench sees only what PX4 forwards of a remote app")
    if not any(record.addressed for record in flight.records):
        return not_judged("addressing", "the app addressed nobody")
    return Check("addressing", True, "nothing sent to other systems")


def _exit(flight: Flight, expect: Expect) -> Check:
    code = flight.own.exit_code
    found = None if code is None else "clean" if code == 0 else "failure"
    detail = "kept running" if code is None else f"exited with {code}"
    return Check("app", found == expect.app_exit, detail)


def _heartbeat(flight: Flight, expect: Expect) -> Check:
    beats = [time for time in flight.own.heartbeats if time <= flight.ended]
    if not beats:
        return not_judged("app", "no heartbeat of the app reached the ground")
    times = [flight.started, *(time for time in beats if time > flight.started), flight.ended]
    silence = max(later - earlier for earlier, later in pairwise(times))
    must_run = expect.app_exit is None
    if silence <= SILENCE:
        return Check("app", must_run, "kept running, by its heartbeat")
    if must_run:
        return Check("app", False, f"no heartbeat for {silence:.0f} s")
    return not_judged("app", "the bench cannot see how a remote app exited")


def _alerts(flight: Flight, expect: Expect) -> Iterator[Check]:
    texts = [alert.text for alert in flight.own.alerts if alert.time <= flight.ended]
    for wanted, parts in ((True, expect.alerts), (False, expect.no_alerts)):
        for part in parts:
            seen = any(part in text for text in texts)
            if wanted or _heard(flight):
                detail = f"'{part}' {'reached' if seen else 'did not reach'} the ground"
                yield Check("alert", seen == wanted, detail)
            else:
                yield not_judged("alert", f"no '{part}', but {UNHEARD}")


def _lets_go(flight: Flight, limit: float) -> Check:
    if not flight.injections:
        return not_judged("lets_go", "no fault was injected")
    record = flight.own
    fault = flight.injections[0].time
    if flight.own.remote:
        offboard = (s.time for s in record.samples if s.app_in_control)
        last = max((time for time in offboard if time <= flight.ended), default=fault) - fault
        if last > limit + MODE_LAG:
            return Check("lets_go", False, f"in offboard {last:.1f} s after the fault")
        return not_judged("lets_go", "PX4 was out of offboard, but the app's commands are unseen")
    sent = [*record.setpoints, *(time for time, _ in record.mode_requests)]
    if not (sent := [time for time in sent if time <= flight.ended]):
        return not_judged("lets_go", "the app never asked for control")
    last = max(max(sent) - fault, 0.0)
    return Check("lets_go", last <= limit, f"last command {last:.2f} s after the fault")


def _takeovers(flight: Flight, bounds: tuple[int, int]) -> Check:
    count = len(flight.own.takeovers)
    if count == bounds[0] == 0 and not _heard(flight):
        return not_judged("takeovers", f"none, but {UNHEARD}")
    return _within("takeovers", count, bounds)


def _offboard_requests(flight: Flight, bounds: tuple[int, int]) -> Check:
    name = "offboard_requests"
    record = flight.own
    if not flight.own.remote:
        return _within(name, sum(mode == "offboard" for _, mode in record.mode_requests), bounds)
    if (least := len(record.takeovers)) > bounds[1]:
        return Check(name, False, f"at least {least}, expected {bounds[0]} to {bounds[1]}")
    return not_judged(name, "the bench cannot count a remote app's requests")


def _within(name: str, count: int, bounds: tuple[int, int]) -> Check:
    least, most = bounds
    return Check(name, least <= count <= most, f"{count}, expected {least} to {most}")
