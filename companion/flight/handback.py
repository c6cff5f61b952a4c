"""Puts back what PX4 forgets while the app has control."""

from companion.flight.dialogue import Dialogue, Script
from companion.flight.px4 import Command, Mode
from companion.flight.route import Route
from companion.flight.telemetry import Telemetry
from companion.mavlink import Message

GROUND_SPEED = 1  # DO_CHANGE_SPEED's type
SETTLE = 0.3  # s for PX4's navigator to start the mode, which resets the speed
WATCH = 2.0  # s; PX4 reports its current item each second


def current_item(dialogue: Dialogue, telemetry: Telemetry, route: Route) -> list[Message]:
    """The message that makes the route's leg the mission's, unless it already is."""
    current = telemetry.latest("MISSION_CURRENT", dialogue.now)
    item = route.leg.item
    if route.mode is not Mode.MISSION or item is None or current is None or current["seq"] >= item:
        return []
    return [dialogue.commands.to_autopilot("MISSION_SET_CURRENT", seq=item)]


def restore(dialogue: Dialogue, telemetry: Telemetry, route: Route, go_back: bool) -> Script[None]:
    """Run once PX4 is in the route's mode again. `go_back` says that the way there is clear."""
    commands = dialogue.commands
    if route.mode is Mode.HOLD:
        if go_back and telemetry.frame is not None:  # Hold alone would stay where the app left it
            yield from dialogue.order(
                commands.reposition(*telemetry.frame.to_geodetic(route.leg.goal))
            )
        return
    speed = commands.command(Command.CHANGE_SPEED, GROUND_SPEED, route.leg.speed, -1)
    yield from dialogue.sleep(SETTLE)
    yield from dialogue.order(speed)
    # A mission that triggers a camera steps back a waypoint as it resumes, and says so late.
    end = dialogue.now + WATCH
    while route.mode is Mode.MISSION and dialogue.now < end:
        again = current_item(dialogue, telemetry, route)
        dialogue.outbox += again
        yield from dialogue.sleep(SETTLE)
        if again:
            yield from dialogue.order(speed)
