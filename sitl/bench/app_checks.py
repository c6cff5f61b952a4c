"""Judges the app's conduct from what crossed the links.

A remote app's link does not pass through the bench. Only PX4's mode and the messages that PX4
forwards show what it did, and they can prove a fault but seldom the absence of one.
"""

from collections.abc import Iterator
from itertools import pairwise

from companion.px4.protocol import Mode
from sitl.bench.check import Check, not_judged
from sitl.bench.director import Director

SILENCE = 5.0  # s without a heartbeat, after which a remote app counts as stopped
MODE_LAG = 2.0  # s for PX4 to leave offboard after the last setpoint, and for the bench to hear it
UNHEARD = "nothing from the app reached the ground"


def app_checks(run: Director) -> Iterator[Check]:
    expect = run.scenario.expect
    yield _addressing(run)
    yield _heartbeat(run) if run.own.remote else _exit(run)
    yield from _alerts(run)
    if expect.lets_go is not None:
        yield _lets_go(run, expect.lets_go)
    if expect.takeovers:
        yield _takeovers(run, expect.takeovers)
    if expect.offboard_requests:
        yield _offboard_requests(run, expect.offboard_requests)


def _heard(run: Director) -> bool:
    return bool(run.own.record.texts or run.own.record.heartbeats)


def _addressing(run: Director) -> Check:
    strays = {
        f"{message.name} {message.fields.get('command', '')}".strip()
        for station in run.stations
        for message in station.record.strays
    }
    if strays:
        return Check("addressing", False, f"{', '.join(sorted(strays))} sent to other systems")
    if run.own.remote:
        return not_judged("addressing", "the bench sees only what PX4 forwards of a remote app")
    if not any(station.record.addressed for station in run.stations):
        return not_judged("addressing", "the app addressed nobody")
    return Check("addressing", True, "nothing sent to other systems")


def _exit(run: Director) -> Check:
    code = run.own.app.exit_code if run.own.app else None
    found = None if code is None else "clean" if code == 0 else "failure"
    detail = "kept running" if code is None else f"exited with {code}"
    return Check("app", found == run.scenario.expect.app_exit, detail)


def _heartbeat(run: Director) -> Check:
    beats = [time for time in run.own.record.heartbeats if time <= run.ended]
    if not beats:
        return not_judged("app", "no heartbeat of the app reached the ground")
    times = [run.started, *(time for time in beats if time > run.started), run.ended]
    silence = max(later - earlier for earlier, later in pairwise(times))
    must_run = run.scenario.expect.app_exit is None
    if silence <= SILENCE:
        return Check("app", must_run, "kept running, by its heartbeat")
    if must_run:
        return Check("app", False, f"no heartbeat for {silence:.0f} s")
    return not_judged("app", "the bench cannot see how a remote app exited")


def _alerts(run: Director) -> Iterator[Check]:
    expect = run.scenario.expect
    texts = [text for time, text in run.own.record.texts if time <= run.ended]
    for wanted, parts in ((True, expect.alerts), (False, expect.no_alerts)):
        for part in parts:
            seen = any(part in text for text in texts)
            if wanted or _heard(run):
                detail = f"'{part}' {'reached' if seen else 'did not reach'} the ground"
                yield Check("alert", seen == wanted, detail)
            else:
                yield not_judged("alert", f"no '{part}', but {UNHEARD}")


def _lets_go(run: Director, limit: float) -> Check:
    if not run.injected:
        return not_judged("lets_go", "no fault was injected")
    record, fault = run.own.record, run.injected[0][0]
    if run.own.remote:
        offboard = (s.time for s in record.samples if s.mode is Mode.OFFBOARD)
        last = max((time for time in offboard if time <= run.ended), default=fault) - fault
        if last > limit + MODE_LAG:
            return Check("lets_go", False, f"in offboard {last:.1f} s after the fault")
        return not_judged("lets_go", "PX4 was out of offboard, but the app's commands are unseen")
    sent = [*record.setpoints, *(time for time, _ in record.mode_requests)]
    if not (sent := [time for time in sent if time <= run.ended]):
        return not_judged("lets_go", "the app never asked for control")
    last = max(max(sent) - fault, 0.0)
    return Check("lets_go", last <= limit, f"last command {last:.2f} s after the fault")


def _takeovers(run: Director, bounds: tuple[int, int]) -> Check:
    count = len(run.own.record.takeovers)
    if count == bounds[0] == 0 and not _heard(run):
        return not_judged("takeovers", f"none, but {UNHEARD}")
    return _within("takeovers", count, bounds)


def _offboard_requests(run: Director, bounds: tuple[int, int]) -> Check:
    name, record = "offboard_requests", run.own.record
    if not run.own.remote:
        return _within(name, sum(mode is Mode.OFFBOARD for _, mode in record.mode_requests), bounds)
    if (least := len(record.takeovers)) > bounds[1]:
        return Check(name, False, f"at least {least}, expected {bounds[0]} to {bounds[1]}")
    return not_judged(name, "the bench cannot count a remote app's requests")


def _within(name: str, count: int, bounds: tuple[int, int]) -> Check:
    least, most = bounds
    return Check(name, least <= count <= most, f"{count}, expected {least} to {most}")
