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
        self._corrections = 0  # of the mission item
        self._watching = route.mode is Mode.MISSION
        # Side by side, because a camera that never answers must not hold up the correction.
        self._scripts = self._keep_item(), self._restore(go_back)
        self.done = False

    def tick(self, vehicle: VehicleState) -> list[Message]:
        self._vehicle = vehicle
        self.done = self.done or vehicle.mode is not self._route.mode
        return [
            message
            for script in (() if self.done else self._scripts)
            for message in self._requests.resume(script, vehicle.time, vehicle.replies)
        ]

    def _keep_item(self) -> Script[None]:
        """A mission that triggers a camera steps back a waypoint on resuming, and says so late."""
        requests = self._requests
        end = requests.now + SETTLE + WATCH
        while self._watching and requests.now < end:
            if again := current_item(requests.commands, self._vehicle, self._route):
                requests.outbox += again
                self._corrections += 1
                yield from requests.sleep(SETTLE)
            yield
        self._watching = False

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
        """The speed and the payload; and both again after each correction, which undoes them."""
        requests, route, restored = self._requests, self._route, -1
        speed = requests.commands.command(Command.CHANGE_SPEED, GROUND_SPEED, route.leg.speed, -1)
        item = route.leg.item if route.mode is Mode.MISSION else None
        while self._watching or restored != self._corrections:
            if restored != self._corrections:
                yield from requests.sleep(SETTLE)
                restored = self._corrections
                for order in (speed, *payload.restoring(requests.commands, self._vehicle, item)):
                    if restored == self._corrections:
                        yield from requests.order(order)
            yield
