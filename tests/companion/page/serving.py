"""A rig whose live page is served by the page's own process."""

import asyncio
import contextlib
import http.client
import json
import socket
import threading

from companion import Config
from companion.ground.loader import TerrainLoader
from companion.runtime import live
from companion.runtime.clock import RealClock
from companion.runtime.supervision import supervising
from companion.runtime.world import real_world
from sitl.bench.ports import free_port
from tests.helpers import Rig, eventually


def page_of(config):
    return live.LivePage(config, real_world(), TerrainLoader(config, None), ())


class Served(Rig):
    def __init__(self, settings):
        self.port = free_port(socket.SOCK_STREAM)
        super().__init__(Config(page={"enabled": True, "port": self.port}).changed(settings))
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

    def started(self):
        eventually(self.run(3.0).state)
        return self

    def state(self):
        """The flight stands still while its last tick is shown again."""
        self.show(self.last)
        with contextlib.suppress(OSError):
            return json.loads(self.ask()[1])
