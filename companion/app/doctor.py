"""Listens for a few seconds as the app would, without any control, and says what it found."""

import contextlib
import math
from collections.abc import Iterator

from companion.app import computer, workers
from companion.app.loop import ticks
from companion.config import Config
from companion.pipeline import Controller
from companion.px4 import link
from companion.px4.telemetry import RATE_WINDOW
from companion.recording.journal import NoJournal
from companion.status.checks import Finding, autopilot_findings, judged, telemetry_findings
from companion.traffic.receivers import Receiver

MUTED = ("STATUSTEXT", "COLLISION")  # the ground station must not take this for the app
NO_LINK, PATIENCE = 6.0, 30.0  # s


async def examine(config: Config) -> list[Finding]:
    link.check_url(config.flight.connect)
    receivers = [Receiver(receiver) for receiver in config.traffic.receivers]
    headroom = computer.warm_up(config)
    advisory = config.changed({"flight": {"mode": "advise"}})
    controller = Controller(advisory, NoJournal(), workers.in_thread)
    start = set_up = math.inf
    async with contextlib.aclosing(ticks(config, controller, receivers, MUTED)) as loop:
        async for now in loop:
            start = min(start, now)
            set_up = min(set_up, now if controller.session.set_up else math.inf)
            unheard = controller.status.mode is None and now - start > NO_LINK
            waiting = "waiting" in controller.status.receivers.values()
            if (
                (unheard or now - set_up > RATE_WINDOW + 0.5) and not waiting
            ) or now - start > PATIENCE:
                break
    findings = list(autopilot_findings(config, controller.telemetry, controller.session, now))
    if controller.status.mode is not None:
        findings += telemetry_findings(controller.telemetry, now)
    return [*findings, *_receiver_findings(controller.status.receivers, receivers), headroom]


def _receiver_findings(states: dict[str, str], receivers: list[Receiver]) -> Iterator[Finding]:
    if not states:
        advice = (
            "only traffic on the autopilot link is heard; "
            "add [[traffic.receivers]] or set traffic.autopilot_silent_after"
        )
        yield judged("receivers", "none is watched", advice, warn=True)
    by_name = {receiver.name: receiver for receiver in receivers}
    for name, state in states.items():
        found = "heard" if state == "ok" else "silent"
        if receiver := by_name.get(name):
            found = (
                receiver.failure
                or f"{receiver.decoder.frames} frames, {receiver.decoder.corrupt} corrupt"
            )
        yield judged(
            f"receiver {name}",
            found,
            "check its power, its address and its format",
            fail=state != "ok",
        )
