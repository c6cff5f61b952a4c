"""Puts back what PX4 forgets while the app has control."""

from companion.control import payload
from companion.control.route import Route
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands, Mode
from companion.px4.requests import Requests, Script
from companion.px4.state import VehicleState

GROUND_SPEED = 1  # DO_CHANGE_SPEED's type
SETTLE = 0.3  # s for PX4's navigator to start the mode, which resets the speed
WATCH = 2.0  # s; PX4 reports its current item each second


def current_item(commands: Commands, vehicle: VehicleState, route: Route) -> list[Message]:
    """The message that makes the route's leg the mission's, unless it already is."""
    current, item = vehicle.mission_item, route.leg.item
    if route.mode is not Mode.MISSION or item is None or current is None or current >= item:
        return []
    return [commands.to_autopilot("MISSION_SET_CURRENT", seq=item)]


class Restoration:
    """Begins once PX4 is in the route's mode again. `go_back` says that the way there is clear."""

    def __init__(self, system: int, vehicle: VehicleState, route: Route, go_back: bool) -> None:
        self._requests, self._vehicle, self._route = Requests(system), vehicle, route
        self._script = self._restore(go_back)
        self.done = False

    def tick(self, vehicle: VehicleState) -> list[Message]:
        self._vehicle = vehicle
        self.done = self.done or vehicle.mode is not self._route.mode
        return (
            [] if self.done else self._requests.resume(self._script, vehicle.time, vehicle.replies)
        )

    def _restore(self, go_back: bool) -> Script[None]:
        requests, route, frame = self._requests, self._route, self._vehicle.frame
        if route.mode is not Mode.HOLD:
            yield from self._resume()
        elif go_back and frame is not None:  # Hold alone would stay where the app left it
            yield from requests.order(
                requests.commands.reposition(*frame.to_geodetic(route.leg.goal))
            )
        self.done = True

    def _resume(self) -> Script[None]:
        requests, route = self._requests, self._route
        speed = requests.commands.command(Command.CHANGE_SPEED, GROUND_SPEED, route.leg.speed, -1)
        # At once, because every moment that PX4 has stepped back is flown the wrong way.
        requests.outbox += current_item(requests.commands, self._vehicle, route)
        yield from requests.sleep(SETTLE)
        item = route.leg.item if route.mode is Mode.MISSION else None
        orders = [speed, *payload.restoring(requests.commands, self._vehicle, item)]
        for order in orders:
            yield from requests.order(order)
        # A mission that triggers a camera steps back a waypoint as it resumes, and says so late.
        end = requests.now + WATCH
        while route.mode is Mode.MISSION and requests.now < end:
            again = current_item(requests.commands, self._vehicle, route)
            requests.outbox += again
            yield from requests.sleep(SETTLE)
            for order in orders if again else ():
                yield from requests.order(order)
