"""Puts back what PX4 forgets while the app has control."""

from companion.control.route import Route
from companion.px4.message import Message
from companion.px4.protocol import Command, Mode
from companion.px4.requests import Requests, Script
from companion.px4.telemetry import Telemetry

GROUND_SPEED = 1  # DO_CHANGE_SPEED's type
SETTLE = 0.3  # s for PX4's navigator to start the mode, which resets the speed
WATCH = 2.0  # s; PX4 reports its current item each second


def current_item(requests: Requests, telemetry: Telemetry, route: Route) -> list[Message]:
    """The message that makes the route's leg the mission's, unless it already is."""
    current = telemetry.latest("MISSION_CURRENT", requests.now)
    item = route.leg.item
    if route.mode is not Mode.MISSION or item is None or current is None or current["seq"] >= item:
        return []
    return [requests.commands.to_autopilot("MISSION_SET_CURRENT", seq=item)]


def restore(requests: Requests, telemetry: Telemetry, route: Route, go_back: bool) -> Script[None]:
    """Run once PX4 is in the route's mode again. `go_back` says that the way there is clear."""
    commands = requests.commands
    if route.mode is Mode.HOLD:
        if go_back and telemetry.frame is not None:  # Hold alone would stay where the app left it
            yield from requests.order(
                commands.reposition(*telemetry.frame.to_geodetic(route.leg.goal))
            )
        return
    speed = commands.command(Command.CHANGE_SPEED, GROUND_SPEED, route.leg.speed, -1)
    yield from requests.sleep(SETTLE)
    yield from requests.order(speed)
    # A mission that triggers a camera steps back a waypoint as it resumes, and says so late.
    end = requests.now + WATCH
    while route.mode is Mode.MISSION and requests.now < end:
        again = current_item(requests, telemetry, route)
        requests.outbox += again
        yield from requests.sleep(SETTLE)
        if again:
            yield from requests.order(speed)
