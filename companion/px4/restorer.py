"""Puts back what PX4 forgets while the app has control: the item, the speed and the payload."""

import math
from collections.abc import Sequence

from companion.config import Config
from companion.px4 import restoring
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.progress import Progress
from companion.px4.protocol import TARGET
from companion.px4.requests import Requests, Script
from companion.px4.resume import Resumption
from companion.px4.route import SAME_PLACE, Route
from companion.px4.state import VehicleState

LEVELLING_TIME = 0.6  # s after leaving a mission, by which PX4 has levelled the gimbal
STARTING_TIME = 0.2  # s for PX4 to start a mode or an item, which resets the speed
TARGET_TIME = 0.8  # s for PX4 to show where it flies to
STOPPING_TIME = 4.0  # s of flight, within which lies the place where PX4 stops on entering Hold
ITEM_WATCH = 1.5  # s for which a wrong item may show
ITEM_PATIENCE = 6.0  # s for which it is corrected
CORRECTION_INTERVAL = 0.3  # s
GOTO_TRIES = 3


class Restorer:
    def __init__(self, config: Config) -> None:
        self._ids = config.flight.system_id, config.flight.component_id
        self._requests = Requests(config.flight.system_id)
        self._vehicle: VehicleState
        self._route: Route | None = None
        self._scripts: dict[object, Script[None]] = {}  # one for each job, side by side
        self._camera: Progress | None = None  # for which the app has started the pictures
        self._reached = -math.inf  # when PX4 last reached an item
        self._changes = 0  # of the current item, by the app
        self._aim_unknown = False  # until the mission has been read
        self.settling = self.failed = False

    @property
    def busy(self) -> bool:
        return bool(self._scripts)

    def tick(self, vehicle: VehicleState, route: Route | None) -> list[Message]:
        self._vehicle = vehicle
        self._route = route
        self.failed = False
        if any(message.name == "MISSION_ITEM_REACHED" for message in vehicle.replies):
            self._reached = vehicle.time
        if self._aim_unknown and route and route.next.progress:
            self.aim(vehicle, route)
        sent: list[Message] = []
        for script in list(self._scripts.values()):
            sent += self._requests.resume(script, vehicle.time, vehicle.replies)
        return sent

    def aim(self, vehicle: VehicleState, route: Route) -> None:
        """The gimbal is aimed again early in a takeover, so that it has time to get there."""
        self._scripts.pop("restore", None)
        self.settling = False
        self._aim_unknown = route.mode is Mode.MISSION and route.next.progress is None
        self._send("gimbal", restoring.aiming(vehicle, route, *self._ids), LEVELLING_TIME)

    def photograph(self, route: Route | None) -> None:
        """Runs the camera while the app itself flies that route, and stops it if there is none."""
        progress = route.next.progress if route and route.mode is Mode.MISSION else None
        progress = progress if progress and progress.trigger else None
        if (progress and progress.trigger) is not (self._camera and self._camera.trigger):
            self._set_camera(progress)

    def hand_back(self, resumption: Resumption, resumed: bool, began: float) -> None:
        """Follows a hand-back that `began` then. `resumed` is false if another mode was chosen."""
        self._aim_unknown = False
        self._start("item", self._keep_item(resumption, began))
        restores = resumed and bool(resumption.path) and resumption.mode is not Mode.OFFBOARD
        holds = resumption.mode is Mode.HOLD
        if restores:
            self.settling = True
            self._start("restore", self._restore_goto() if holds else self._restore(resumption))
        if holds or not restores:
            self.photograph(None)

    def _keep_item(self, resumption: Resumption, began: float) -> Script[None]:
        """Corrects the current item, until PX4 reaches it and moves on by itself."""
        requests = self._requests
        item = resumption.item
        start = self._requests.now
        wrong_since = -math.inf if resumption.entry not in (None, item) else start
        corrected = -math.inf
        while item is not None and requests.now - start < ITEM_PATIENCE:
            if self._reached >= began:
                return
            if self._vehicle.mission_item == item and wrong_since > -math.inf:
                wrong_since = requests.now
                if requests.now - max(start, corrected) > ITEM_WATCH:
                    return
            elif requests.now - max(wrong_since + 0.05, corrected + CORRECTION_INTERVAL) > 0.0:
                requests.outbox.append(requests.commands.set_current(item))
                wrong_since = corrected = requests.now
                self._changes += 1
            yield
        self.failed = item is not None

    def _restore(self, resumption: Resumption) -> Script[None]:
        """A change of the current item undoes the commands or outdates them, so they go again."""
        requests = self._requests
        restored = None
        waited = False
        while route := self._route_in(resumption.mode):
            keeping = "item" in self._scripts
            self.settling = keeping and self._vehicle.mission_item != resumption.item
            self.settling |= resumption.item is None
            if restored == (state := (self._changes, route.next.progress)):
                if not keeping:
                    yield from requests.sleep(TARGET_TIME * self.settling)
                    break
            elif waited:
                self._send("speed", [restoring.speed(route, self._ids[0])])
                self._send("gimbal", restoring.aiming(self._vehicle, route, *self._ids))
                self._set_camera(route.next.progress if route.mode is Mode.MISSION else None)
                restored = state
                waited = False
            elif resumption.item is None or not self.settling:
                yield from requests.sleep(STARTING_TIME)
                waited = True
            yield
        # from here on PX4 stops the camera itself
        self._camera = None
        self.settling = False

    def _restore_goto(self) -> Script[None]:
        """A goto also chooses Hold, so each try waits for fresh word of the mode and the target."""
        requests = self._requests
        yield from requests.sleep(STARTING_TIME)
        for _ in range(GOTO_TRIES):
            answered = yield from self._ask_how_it_flies()
            route = self._route_in(Mode.HOLD)
            frame = self._vehicle.frame
            if route is None or frame is None or self._sent_elsewhere():
                break
            goto = restoring.goto(frame, route, self._ids[0], self._vehicle.handling.orbit)
            if answered and (yield from requests.order(goto, tries=1)) is not None:
                yield from requests.sleep(TARGET_TIME)
                break
        self.settling = False

    def _route_in(self, mode: Mode) -> Route | None:
        """Returns the route, if it is still flown in that mode. A mission may just have ended."""
        route = self._route
        return route if route and route.mode is mode and self._vehicle.mode is mode else None

    def _ask_how_it_flies(self) -> Script[bool]:
        """Asks for a heartbeat, and then for PX4's target. True if a new heartbeat has come."""
        requests = self._requests
        asked = self._requests.now
        heartbeat = requests.commands.request("HEARTBEAT")
        yield from requests.ask(heartbeat, lambda _: self._vehicle.heartbeat_time > asked)
        yield from requests.order(requests.commands.request(TARGET))
        return self._vehicle.heartbeat_time > asked

    def _sent_elsewhere(self) -> bool:
        """True if PX4 is not stopping in Hold, but flies to a goto that is newer than the app's."""
        ownship = self._vehicle.ownship
        target = self._vehicle.target_position
        if ownship is None or target is None:
            return False
        stopping = SAME_PLACE + STOPPING_TIME * math.hypot(*ownship.velocity)
        return math.dist(target[:2], ownship.position[:2]) > stopping  # Hold may begin with a climb

    def _set_camera(self, progress: Progress | None) -> None:
        if progress is not None and progress.trigger is not None:
            self._send("camera", restoring.starting_camera(progress.trigger, self._ids[0]))
        elif self._camera is not None and self._camera.trigger is not None:
            self._send("camera", restoring.stopping_camera(self._camera.trigger, self._ids[0]))
        self._camera = progress

    def _send(self, job: str, orders: Sequence[Message], delay: float = 0.0) -> None:
        def in_turn() -> Script[None]:
            yield from self._requests.sleep(delay)
            for order in orders:
                yield from self._requests.order(order)

        self._start(job, in_turn())

    def _start(self, job: str, script: Script[None]) -> None:
        def to_its_end() -> Script[None]:
            yield from script
            if self._scripts.get(job) is wrapped:
                del self._scripts[job]

        self._scripts[job] = wrapped = to_its_end()
