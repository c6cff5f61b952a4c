"""The app and a ground station on one MAVLink instance of the autopilot, as behind a router."""

import contextlib
import time

import pytest

from companion import Config
from companion.pipeline import TICK
from companion.px4 import plans, protocol
from companion.px4.autopilot import Autopilot
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import FENCE, MISSION, RALLY, Command
from companion.px4.requests import Requests
from companion.px4.senders import is_own
from companion.px4.versions import Version
from companion.px4.wire import complete
from sitl.bench.autopilots import GROUND_STATION, Px4
from sitl.bench.station import NO_AUTOPILOT
from sitl.scenarios.items import Item, through
from sitl.simulation.earth import HOME
from sitl.standin.autopilot import GROUND, ONBOARD
from tests.helpers import hovering_stand_in

RALLY_POINT, ABOVE_HOME = 5100, 3  # MAV_CMD, and the MAV_FRAME that PX4 wants for it
RETRY, TRIES = 1.5, 5  # QGroundControl's
UPLOAD_REPLIES = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")


class Router:
    """Like mavlink-router, it hands an addressed message only to its addressee."""

    def __init__(self, autopilot, real_time=False, component=191, hub=False):
        self.autopilot, self.real_time, self.hub = autopilot, real_time, hub
        flight = {"system_id": autopilot.system, "component_id": component}
        self.app, self.app_id = (
            Autopilot(Config(flight=flight).flight),
            (autopilot.system, component),
        )
        self.ground, self.now, self.setup = Requests(autopilot.system), 0.0, None
        self.app_sent, self.texts, self._next_beat = [], [], 0.0
        self.passes = lambda message: True  # on the way to the app

    def run(self, script):
        """Until the ground station's script ends. Returns its result."""
        result = []

        def noting():
            result.append((yield from script))

        running = noting()
        while not result:
            self._tick(running)
        return result[0]

    def wait(self, seconds):
        self.run(self.ground.sleep(seconds))

    def until(self, condition, seconds=60.0):
        end = self.now + seconds
        while not condition():
            assert self.now < end, "it never happened"
            self._tick(iter(()))

    def _tick(self, script):
        if self.real_time:
            time.sleep(TICK)
        self.now = time.monotonic() if self.real_time else self.now + TICK
        self.autopilot.receive(GROUND, self.now)
        heard = self.autopilot.receive(ONBOARD, self.now)
        heard = [m for m in heard if is_own(m, self.autopilot.system)]
        self.texts += [m["text"] for m in heard if m.name == "STATUSTEXT"]
        for_app = filter(self.passes, heard if self.hub else self._routed(heard, self.app_id))
        state, sent = self.app.tick(self.now, [(m, self.now) for m in for_app])
        self.setup = state.setup
        self.app_sent += sent
        from_ground = self.ground.resume(script, self.now, self._routed(heard, GROUND_STATION))
        if self.now >= self._next_beat:  # PX4 sends STATUSTEXT only while it hears a ground station
            self._next_beat = self.now + 1.0
            from_ground.append(
                Message("HEARTBEAT", {"type": protocol.GROUND_STATION, "autopilot": NO_AUTOPILOT})
            )
        for sender, messages in ((self.app_id, sent), (GROUND_STATION, from_ground)):
            for m in messages:
                self.autopilot.send(ONBOARD, complete(Message(m.name, m.fields, *sender)))

    @staticmethod
    def _routed(messages, address):
        return [m for m in messages if m.fields.get("target_component", 0) in (0, address[1])]

    @property
    def holds(self):
        return self.setup.mission and len(self.setup.mission.items), self.setup.fence_items


def plan(size, shift=0.0):
    """A mission, a fence and rally points."""
    places = [(10.0 * n + shift, 20.0, -30.0) for n in range(1, size + 1)]
    return {
        MISSION: through(places, 5.0)[:size],
        FENCE: [Item(Command.EXCLUSION_CIRCLE, (3.0, 0, 0, 0), place) for place in places],
        RALLY: [Item(RALLY_POINT, (0, 0, 0, 0), place) for place in places],
    }


def upload(ground, kinds, gap=0.0):
    """As QGroundControl does: back to back, and the first refusal ends it. True if all went."""
    to_autopilot = ground.commands.to_autopilot
    for kind, items in kinds.items():
        message = to_autopilot("MISSION_COUNT", count=len(items), mission_type=kind)
        while True:
            reply = yield from ground.ask(message, lambda m: m.name in UPLOAD_REPLIES, TRIES, RETRY)
            if reply is None or reply.name == "MISSION_ACK":
                break
            fields = items[reply["seq"]].fields(HOME) | (
                {"frame": ABOVE_HOME} if kind == RALLY else {}
            )
            message = to_autopilot(
                "MISSION_ITEM_INT", seq=reply["seq"], mission_type=kind, **fields
            )
        if reply is None or reply["type"] != protocol.ACCEPTED:
            return False
        yield from ground.sleep(gap)
    return True


def settled(**options):
    router = Router(hovering_stand_in(), **options)
    router.wait(4.0)
    assert router.holds == (0, 0)
    return router


@pytest.mark.parametrize("gap", [0.0, 0.3, 1.5])
@pytest.mark.parametrize("size", [3, 40, 100])
def test_mission_fence_and_rally_points_go_up_back_to_back(size, gap):
    router = settled()
    assert router.run(upload(router.ground, plan(size), gap))
    router.until(lambda: router.holds == (size, size))
    assert router.setup.mission_changes == 1


def test_without_the_wait_for_quiet_the_upload_fails(monkeypatch):
    monkeypatch.setattr(plans, "QUIET_BEFORE_DOWNLOAD", 0.01)
    router = settled()
    assert not router.run(upload(router.ground, plan(10), gap=0.3))


def test_the_old_fence_stays_in_force_until_the_new_one_is_whole():
    router = settled(component=192)
    assert router.run(upload(router.ground, plan(3)))
    router.until(lambda: router.holds == (3, 3))
    assert router.run(upload(router.ground, plan(5)))
    seen = set()
    router.until(lambda: seen.add(router.setup.fence_items) or router.holds == (5, 5))
    assert seen == {3, 5}


def test_a_download_gives_way_to_the_ground_stations():
    router = settled()
    assert router.run(upload(router.ground, {MISSION: plan(100)[MISSION]}))
    router.until(lambda: any(m.name == "MISSION_REQUEST_INT" for m in router.app_sent))
    assert len(router.run(router.ground.download(MISSION))) == 100
    assert any(m.name == "MISSION_ACK" and m["type"] == protocol.CANCELLED for m in router.app_sent)
    router.until(lambda: router.holds == (100, 0))


def test_a_download_that_fails_does_not_keep_the_autopilot_busy():
    router = settled()
    router.passes = lambda message: message.name != "MISSION_ITEM_INT"
    assert router.run(upload(router.ground, {MISSION: plan(5)[MISSION]}))
    router.until(lambda: sum(m.name == "MISSION_REQUEST_INT" for m in router.app_sent) == 3)
    router.wait(1.0)
    assert router.run(upload(router.ground, plan(4)))


def test_a_transfer_that_is_overheard_is_left_alone():
    router = settled(hub=True)
    router.app_sent.clear()
    assert router.run(upload(router.ground, plan(100)))
    assert not any(m.name.startswith("MISSION") for m in router.app_sent)


def test_on_v114_a_copy_that_px4_does_not_fly_is_dropped_before_the_next_download_ends():
    def upload_on_another_link(north):
        items = (Item("NAV_WAYPOINT", position=(north, 5.0 * n, -110.0)) for n in range(400))
        fields = (item.fields(HOME) | {"seq": n} for n, item in enumerate(items))
        autopilot.store(MISSION, [complete(Message("MISSION_ITEM_INT", each)) for each in fields])

    autopilot = hovering_stand_in(plays=Version(1, 14))
    router, vehicle = Router(autopilot), autopilot.vehicle
    upload_on_another_link(900.0)
    router.until(lambda: router.setup and router.setup.mission)
    vehicle.choose(Mode.MISSION)
    router.wait(plans.BLIND_REFRESH + 5.0)  # it climbs, flies on, and is being read again
    assert router.setup.mission and router.setup.mission_changes == 0
    upload_on_another_link(-900.0)
    router.until(lambda: router.setup.mission is None, 5.0)
    router.until(lambda: router.setup.mission)
    assert [round(place[0]) for place in router.setup.mission.places.values()] == [-900] * 400
    assert router.setup.mission_changes == 1


def test_empty_plans_are_not_polled():
    router = settled()
    router.wait(2 * plans.BLIND_REFRESH)
    assert sum(m.name == "MISSION_REQUEST_LIST" for m in router.app_sent) == 3


def test_uploads_and_downloads_behind_a_router_on_px4(px4_build, tmp_path, monkeypatch):
    monkeypatch.setattr(
        plans, "QUIET_DISARMED", plans.QUIET_BEFORE_DOWNLOAD
    )  # the shorter wait, as in flight
    with contextlib.closing(Px4(px4_build, HOME, tmp_path)) as px4:
        router = Router(px4, real_time=True)
        router.wait(0.1)
        router.until(lambda: router.setup.complete and router.setup.mission is not None)
        for size, gap in ((25, 0.0), (12, 0.5)):
            assert router.run(upload(router.ground, plan(size, size), gap)), router.texts
            router.until(lambda size=size: router.holds == (size, size))
        assert router.run(upload(router.ground, {MISSION: plan(40)[MISSION]})), router.texts
        router.app_sent.clear()
        router.until(lambda: any(m.name == "MISSION_REQUEST_INT" for m in router.app_sent))
        assert len(router.run(router.ground.download(MISSION))) == 40
        router.until(lambda: router.holds == (40, 12))
