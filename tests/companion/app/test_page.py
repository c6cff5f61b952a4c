"""The live page, served by its own process and shown in a real browser."""

import asyncio
import contextlib
import http.client
import json
import os
import signal
import socket
import threading

import pytest

from companion import Config, InputError
from companion.ground.loader import TerrainLoader
from companion.px4 import protocol
from companion.runtime import live
from companion.runtime.clock import RealClock
from companion.runtime.supervision import supervising
from companion.runtime.world import real_world
from companion.status.headline import activity, headline
from sitl.bench.ports import free_port
from sitl.scenarios.items import Item
from sitl.standin.streams import GEOID
from tests.companion.conflicts import upload
from tests.companion.traffic.senders import listening
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import Rig, eventually

CALL_SIGN = "<img src=x>"


def page_of(config):
    return live.LivePage(config, real_world(), TerrainLoader(config, None), ())


class Served(Rig):
    def __init__(self):
        self.port = free_port(socket.SOCK_STREAM)
        super().__init__(Config(page={"enabled": True, "port": self.port}))
        self.page = page_of(self.config)
        self.last = None
        self._loop = asyncio.new_event_loop()  # on a thread, since the browser's calls block
        self._stopping = asyncio.Event()
        self._thread = threading.Thread(target=self._loop.run_until_complete, args=[self._serve()])
        self._thread.start()
        tick = self.pipeline.tick
        self.pipeline.tick = lambda inputs: self.show(tick(inputs))

    async def _serve(self):
        async with supervising(self.page.tasks, RealClock()):
            await self._stopping.wait()

    def show(self, tick):
        self.last = tick
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self.page.tick, tick)
        return tick

    def close(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
            self._loop.close()

    @property
    def server(self):
        return self.page._publisher.server

    def ask(self, path="/state.json", method="GET", **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read()

    def state(self):
        self.run(0.05)
        with contextlib.suppress(OSError):
            return json.loads(self.ask()[1])


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr(live, "UPDATE_INTERVAL", 0.0)
    monkeypatch.setattr(live, "RESTART_INTERVAL", 0.1)
    rig = Served()
    with contextlib.closing(rig):
        upload(rig, protocol.FENCE, [Item(5003, (300.0, 0, 0, 0), (0.0, 0.0, 0.0))])
        rig.run(4.0)
        eventually(rig.state)
        yield rig


def test_a_phone_shows_the_conflict_as_text_and_then_that_the_data_is_stale(rig, browser):
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith(rig.config.page.url) or faults.append(r.url))
    page.goto(rig.config.page.url)

    def shows(selector, text):
        eventually(
            lambda: rig.state() and text in " ".join(page.locator(selector).all_inner_texts())
        )

    shows("#title", "PROTECTED")
    shows("#traffic", "None is heard")
    for second in range(9):
        drone = {"altitude_type": 1, "emitter_type": 14, "flags": 0x13, "callsign": CALL_SIGN}
        adsb(rig, 110.0 - 8.0 * second, 0.0, LEVEL + GEOID, **drone)
        rig.run(1.0)
    rig.run = lambda _: rig.show(rig.last)  # the flight stands still while the browser catches up
    shows("#activity", f"Avoiding {CALL_SIGN}: ")
    shows("#traffic", CALL_SIGN)
    shows("#alerts", "has control")
    shows("#receivers", "autopilot")
    eventually(lambda: CALL_SIGN in page.text_content("#plan"))
    drawn = set(page.evaluate("document.getElementById('plan').data.map((each) => each.name)"))
    assert drawn == {"fence", "route", "futures", "separation", "aircraft", "vehicle"}
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    for silence in (lambda: None, rig.close):  # the app hangs; and then it is gone
        shows("#title", "PROTECTED")
        silence()
        eventually(lambda: page.inner_text("#title") == "NO DATA")
        assert "protection unknown" in page.inner_text("#why")
    assert faults == []


def test_it_is_read_only_serves_no_other_file_and_on_loopback_no_other_name(rig):
    assert rig.ask("/")[1].startswith(b"<!doctype html>")
    assert {rig.ask(method=method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
    assert {rig.ask(path)[0] for path in ("/server.py", "/../files.py")} == {404}
    assert rig.ask(Host="example.org")[0] == 403
    assert rig.ask(Host=f"localhost:{rig.port}")[0] == 200


def test_the_loop_goes_on_while_the_server_is_stuck_and_a_dead_one_is_replaced(rig):
    stuck = rig.server
    os.kill(stuck.pid, signal.SIGSTOP)
    assert rig.run(30.0).status.vehicle.linked  # far more states than the pipe holds
    os.kill(stuck.pid, signal.SIGKILL)
    eventually(lambda: rig.state() and rig.server is not stuck)


def test_it_is_off_and_on_loopback_unless_the_configuration_says_otherwise():
    config = Config()
    assert (config.page.enabled, config.page.url) == (False, "http://127.0.0.1:8070/")
    assert page_of(config).tasks == []
    with pytest.raises(InputError, match=r"page\.address: '10\.0\.0\.1:80' is not an IP address"):
        config.changed({"page": {"address": "10.0.0.1:80"}})


def test_the_headline_says_why_the_vehicle_is_not_protected():
    rig = Rig()
    assert headline(rig.run(4.0).status)[:2] == ("ok", "Protected")
    vehicle = rig.autopilot.vehicle
    rig.fly_by_hand()
    assert headline(rig.run(2.0).status) == ("fail", "Not protected", "position mode")
    assert activity(rig.status) == "PX4 is in position mode"
    vehicle.disarm()
    assert headline(rig.run(2.0).status) == ("warn", "On the ground", "protected once it flies")
    vehicle.parameters["COM_OBL_RC_ACT"] = 0
    assert headline(rig.run(12.0).status).why == "the check 'COM_OBL_RC_ACT' fails"
    rig.passes = lambda message: False
    assert headline(rig.run(3.0).status).why == "no link to PX4"
    assert headline(listening("gdl90").run(12.0).status).why == "no receiver works"
    assert headline(Rig(Config(flight={"mode": "advise"})).run(4.0).status).why == "advise mode"
