"""Keeps copies of PX4's mission, fence and rally points, without getting in a ground station's way.

One MAVLink instance of PX4 runs one transfer at a time, and refuses an upload while it serves a
download. A router hides what PX4 and the ground station address to each other, so their transfers
mostly show only by their effects: a plan's id changes, or PX4 says that it is busy.
"""

import math
from collections.abc import Sequence

from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.mission import contents, coordinates
from companion.px4.modes import Mode
from companion.px4.progress import MavCmd
from companion.px4.requests import Requests, Script
from companion.px4.telemetry import Telemetry
from companion.px4.versions import release_of

TRANSFER_MESSAGES = (
    "MISSION_COUNT",
    "MISSION_ITEM_INT",
    "MISSION_REQUEST",
    "MISSION_REQUEST_INT",
    "MISSION_ACK",
)
BUSY_TEXTS = ("Busy", "already active", "partner id mismatch")  # PX4's, when two transfers meet
# s without a sign of another transfer. QGroundControl sends mission, fence and rally points back
# to back and retries after 1.5 s, and PX4 announces a change up to 1 s late.
QUIET_BEFORE_DOWNLOAD = 3.0
QUIET_DISARMED = 10.0  # nothing needs the plans yet, so a slow radio gets more time
FIRST_IDS = 1.2  # s to wait for the plans' ids, without which both would be downloaded twice
BLIND_REFRESH = 30.0  # s between downloads of the fence from a PX4 that does not announce changes
BLIND_REFRESH_OFFBOARD = 3.0  # s, for the mission while the app may be steering by it
# m from a waypoint and from the vehicle, and s for which PX4's target must stay so far from both
ELSEWHERE = 30.0
DISAGREEMENT_TIME = 3.0
NO_MISSION = 65535  # MISSION_CURRENT's total, from a PX4 that announces changes


class Plans:
    """Outlives a lost link, so that the count of changes never goes back."""

    def __init__(self, requests: Requests, telemetry: Telemetry) -> None:
        self._requests = requests
        self._telemetry = telemetry
        self.mission_changes = 0
        self.forget()

    def forget(self) -> None:
        # None until downloaded. A changed fence stays in force until the new one has arrived.
        self.fence_items: list[Message] | None = None
        self.mission: tuple[Message, ...] | None = None
        self.fence_asked = False
        self.rally_items: list[Message] = []
        self._fence_ids: tuple[int, int] | None = None
        self._mission_id: tuple[int, int] | None = None
        self._fence_time = self._mission_time = -math.inf
        self._item = 0
        self._ids: tuple[int, ...] | None = None
        self._disturbed = -math.inf  # when there was last a sign of another's transfer
        self._failed = -math.inf
        self._agreed = -math.inf  # when PX4's target last gave no reason to doubt the copy

    def listen(
        self, now: float, inbox: Sequence[Message], overheard: Sequence[Message], resuming: bool
    ) -> None:
        """Call it each tick, before `follow` goes on. `overheard` was addressed to someone else.

        A download while PX4 is `resuming` can time its storage out, so that it drops the mission.
        """
        busy = resuming or any(message.name in TRANSFER_MESSAGES for message in overheard)
        for message in inbox:
            if message.name == "STATUSTEXT":
                busy |= any(text in message["text"] for text in BUSY_TEXTS)
            elif message.name == "MISSION_CURRENT":
                keys = "mission_id", "total", "fence_id", "rally_points_id"
                ids = tuple(message.fields.get(key, 0) for key in keys)
                busy |= self._ids not in (None, ids)
                self._ids = ids
                if message["seq"] < self._item and self._mission_unannounced():
                    # a new mission starts again
                    busy = True
                    self._mission_time = -math.inf
                self._item = message["seq"]
        if not self._flies_elsewhere(now):
            self._agreed = now
        elif now - self._agreed > DISAGREEMENT_TIME:
            # a download under way would mix the two missions
            busy = True
            self.mission = None
            self.mission_changes += 1
        if busy:
            self._disturbed = now
        if self.mission is not None and self._mission_replaced():
            self.mission = None
            self.mission_changes += self._mission_id != (0, 0)  # else its id was only late

    def follow(self) -> Script[None]:
        requests = self._requests
        end = requests.now + FIRST_IDS
        while self._announced("seq") is None and requests.now < end:
            yield
        while True:
            for message in requests.inbox:
                if message.name == "MISSION_COUNT":  # late, for a download that was given up
                    self._cancel(message["mission_type"])
            if self._quiet() and self._fence_due():
                yield from self._read_fence()
            if self._quiet() and (self.mission is None or self._mission_due()):
                yield from self._read_mission()
            yield

    def _mission_replaced(self) -> bool:
        """True if the copy is no longer the mission that PX4 flies."""
        return self._announced_mission() != self._mission_id

    def _flies_elsewhere(self, now: float) -> bool:
        """True if PX4 is not making for the copy's current waypoint, nor climbing where it is.

        Where PX4 announces no change, this shows one long before a long download would.
        """
        telemetry = self._telemetry
        frame = self._telemetry.frame
        if not (self._mission_unannounced() and telemetry.mode(now) is Mode.MISSION):
            return False
        target = telemetry.target_position(now)
        own = telemetry.ownship(now)
        if not (frame and target and own and self.mission and self._item < len(self.mission)):
            return False
        item = self.mission[self._item]
        if item["command"] != MavCmd.WAYPOINT or (located := coordinates(item)) is None:
            return False
        places = frame.to_local(*located, 0.0), own.position
        return all(math.dist(place[:2], target[:2]) > ELSEWHERE for place in places)

    def _mission_unannounced(self) -> bool:
        return not release_of(self._telemetry.version).announces_plans

    def _mission_due(self) -> bool:
        """Where PX4 announces no change, only another download shows one."""
        now = self._requests.now
        telemetry = self._telemetry
        if not (self._mission_unannounced() and telemetry.armed(now)):
            return False
        pause = BLIND_REFRESH_OFFBOARD if telemetry.mode(now) is Mode.OFFBOARD else BLIND_REFRESH
        return now - self._mission_time > pause

    def _fence_due(self) -> bool:
        ids = self._announced_fence()
        mission_id, total = self._announced_mission()
        blind = not (any(ids) or mission_id or total == NO_MISSION)
        old = self._requests.now - self._fence_time > BLIND_REFRESH
        return ids != self._fence_ids or (blind and old)

    def _announced_fence(self) -> tuple[int, int]:
        return self._announced("fence_id") or 0, self._announced("rally_points_id") or 0

    def _announced(self, key: str) -> int | None:
        current = self._telemetry.latest("MISSION_CURRENT", self._requests.now, math.inf)
        return int(current[key]) if current else None

    def _announced_mission(self) -> tuple[int, int]:
        return self._announced("mission_id") or 0, self._announced("total") or 0

    def _quiet(self) -> bool:
        now = self._requests.now
        can_wait = self.fence_items is not None and not self._telemetry.armed(now)
        wait = QUIET_DISARMED if can_wait else QUIET_BEFORE_DOWNLOAD
        return now - self._disturbed >= wait and now - self._failed >= QUIET_BEFORE_DOWNLOAD

    def _read_fence(self) -> Script[None]:
        """The rally points are read with it."""
        ids = self._announced_fence()
        start = self._requests.now
        items = yield from self._download(protocol.FENCE)
        if items is not None:
            self.fence_items = items
            rally = yield from self._download(protocol.RALLY)
            if rally is not None:
                self.rally_items = rally
                self._fence_ids = ids
                self._fence_time = self._requests.now
        self.fence_asked |= items is not None or self._disturbed < start  # giving way is no fault

    def _read_mission(self) -> Script[None]:
        mission_id = self._announced_mission()
        if (items := (yield from self._download(protocol.MISSION))) is not None:
            if self.mission is not None:
                self.mission_changes += contents(items) != contents(self.mission)
            self.mission = tuple(items)
            self._mission_id = mission_id
            self._mission_time = self._requests.now

    def _download(self, plan: int) -> Script[list[Message] | None]:
        """None if it failed or gave way. Either way PX4 is left free for the next transfer."""
        requests = self._requests
        transfer = requests.download(plan)
        start = requests.now
        opened = False
        while self._disturbed < start:
            try:
                next(transfer)
            except StopIteration as end:
                items: list[Message] | None = end.value
                if items is None:
                    self._failed = requests.now
                    self._cancel(plan)
                return items
            yield
            opened |= any(message.name == "MISSION_COUNT" for message in requests.inbox)
        if opened:  # otherwise the transfer is another's, and PX4 would complain to the pilot
            self._cancel(plan)
        return None

    def _cancel(self, plan: int) -> None:
        """Without this, PX4 refuses every other transfer for five seconds."""
        requests = self._requests
        requests.outbox.append(
            requests.commands.to_autopilot(
                "MISSION_ACK", type=protocol.CANCELLED, mission_type=plan
            )
        )
