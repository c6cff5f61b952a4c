"""The app under test: the real `npvo fly` as a process, or its runtime in this one."""

import asyncio
import math
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

import tomli_w

from companion.config import Config
from companion.px4.message import Message
from companion.runtime.address import LOOPBACK
from companion.runtime.flying import FlyingApp
from companion.runtime.memo_file import memo_path
from sitl.bench import fault_injection, feeds
from sitl.bench.fault_injection import FROM_INSIDE
from sitl.bench.formats.table import FORMATS
from sitl.bench.ports import Port, free_port
from sitl.bench.processes import end
from sitl.bench.simulated_world import SimulatedWorld
from sitl.support.workers import at_once

ENDING = ("kill", "exception", "sigterm")
RECEIVER = FORMATS["gdl90"].receiver
RESTART_TIME = 1.0  # s, as the service has it


class App(Protocol):
    serves_program: bool  # it is in `filter` mode
    logs: list[Path]  # once it is closed

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""

    def deliver(self, now: float, messages: list[Message], program: Sequence[Message] = ()) -> None:
        """Takes the autopilot's messages and the program's."""

    def sent(self) -> list[Message]:
        """Returns the messages for the autopilot since the last call."""

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        """Takes whole frames, or a whole document, for the receiver of that name."""

    def suffer(self, fault: str, duration: float) -> None: ...

    def close(self) -> None: ...


class ProcessApp:
    def __init__(self, config: Config, out: Path, breakable: bool) -> None:
        assert config.recording.directory is not None
        port = free_port()
        self._logs = config.recording.directory
        self._earlier = set(self._logs.glob("*.mcap"))
        served = free_port()
        links = {"connect": f"udpin://{LOOPBACK}:{port}", "serve": f"udpin://{LOOPBACK}:{served}"}
        config = config.changed({"flight": links})
        self.serves_program = config.flight.mode == "filter"
        self.logs: list[Path] = []
        self._sources = {each.label: each.source for each in config.traffic.receivers}
        name = f"app-{config.flight.system_id}"
        settings = out / f"{name}.toml"
        document = config.model_dump(mode="json", exclude_none=True)
        if config.page.password:
            document["page"]["password"] = config.page.password.get_secret_value()
        settings.write_text(tomli_w.dumps(document), "utf-8")
        self._port = Port(f"udpout://{LOOPBACK}:{port}")
        self._program_port = Port(f"udpout://{LOOPBACK}:{served}")
        self.console = out / f"{name}.txt"
        program = fault_injection.__name__ if breakable else "companion"
        with self.console.open("ab") as console:
            self._process = subprocess.Popen(
                [sys.executable, "-m", program, "fly", "--config", str(settings)],
                stdin=subprocess.PIPE,
                stdout=console,
                stderr=subprocess.STDOUT,
                bufsize=0,
                start_new_session=True,
            )
        self.pid = self._process.pid

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def deliver(self, now: float, messages: list[Message], program: Sequence[Message] = ()) -> None:
        for message in messages:
            self._port.send(message)
        for message in program:  # it reads nothing, so what the app sends it is simply dropped
            self._program_port.send(message)

    def sent(self) -> list[Message]:
        return self._port.receive()

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        feeds.write(self._sources[receiver], data)

    def suffer(self, fault: str, duration: float) -> None:
        if fault in FROM_INSIDE and self._process.stdin and self.exit_code is None:
            self._process.stdin.write(f"{fault} {duration}\n".encode())
        self._process.send_signal(
            {"kill": signal.SIGKILL, "sigterm": signal.SIGTERM}.get(fault, signal.SIGUSR1)
        )

    def close(self) -> None:
        end(self._process)
        self._port.close()
        self._program_port.close()
        if self._process.stdin:
            self._process.stdin.close()
        self.logs = sorted(set(self._logs.glob("*.mcap")) - self._earlier)


class InProcessApp:
    """The app's own runtime, on the bench's event loop and in the bench's time.

    It runs whenever the bench yields. Its work is finished at once and collected a tick later, as
    it nearly always is in flight.
    """

    def __init__(self, config: Config) -> None:
        self._world = SimulatedWorld(config)
        fault_injection.keep_injected_errors_quiet()
        self._faults = fault_injection.Faults(at_once, self._world.clock)
        self._app = FlyingApp(config, self._world.seen_with(self._faults.start))
        self._running: asyncio.Task[None] | None = None
        self._killed = False
        self.serves_program = config.flight.mode == "filter"
        self.logs: list[Path] = []

    @property
    def exit_code(self) -> int | None:
        if self._killed:
            return 1
        if self._running is None or not self._running.done():
            return None
        error = None if self._running.cancelled() else self._running.exception()
        if error is not None and not isinstance(error, fault_injection.InjectedError):
            raise error
        return 0 if error is None else 1

    def deliver(self, now: float, messages: list[Message], program: Sequence[Message] = ()) -> None:
        if self.exit_code is None:
            self._running = self._running or asyncio.create_task(self._app.run())
            self._world.advance(now, messages, program)

    def sent(self) -> list[Message]:
        return self._world.take_sent()

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        if self.exit_code is None:
            self._world.receive(receiver, data)

    def suffer(self, fault: str, duration: float) -> None:
        if fault == "sigterm":
            self._app.loop.stop()
        elif fault == "kill":
            self._kill()
        else:
            self._faults.inject(fault, duration)

    def close(self) -> None:
        if self._running is not None and not self._running.done():
            self._running.cancel()
        self._app.close()
        self.logs = [path for path in self._app.recorder.paths if path.exists()]

    def _kill(self) -> None:
        self._killed = True
        if self._running is not None:
            self._running.cancel()


class Service:
    """Starts the app, and starts it again when a fault that has ended it is over."""

    def __init__(self, config: Config, start: Callable[[], App]) -> None:
        memo_path(config).unlink(missing_ok=True)  # of an earlier run into the same folder
        self._start = start
        self._app = start()
        self._down_for = math.inf  # s from its exit
        self._ended = math.inf
        self.serves_program = self._app.serves_program
        self.logs: list[Path] = []

    @property
    def app(self) -> App:
        return self._app

    @property
    def exit_code(self) -> int | None:
        return self._app.exit_code

    @property
    def restarting(self) -> bool:
        """True from a fault that ends the app for a time, until it has been started again."""
        return self._down_for < math.inf

    def deliver(self, now: float, messages: list[Message], program: Sequence[Message] = ()) -> None:
        if self._app.exit_code is not None:
            self._ended = min(self._ended, now)
        if now >= self._ended + self._down_for:
            self._down_for = self._ended = math.inf
            self.close()
            self._app = self._start()
        self._app.deliver(now, messages, program)

    def sent(self) -> list[Message]:
        return self._app.sent()

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        self._app.receive(data, receiver)

    def suffer(self, fault: str, duration: float) -> None:
        if fault == "restart":
            fault = "kill"
            duration = RESTART_TIME if duration == math.inf else duration
        if fault in ENDING:
            self._down_for = duration
        self._app.suffer(fault, duration)

    def close(self) -> None:
        self._app.close()
        self.logs += self._app.logs


class RemoteApp:
    """It runs on the companion computer, where the bench cannot see or touch it."""

    exit_code = None
    serves_program = False

    def __init__(self) -> None:
        self.logs: list[Path] = []

    def deliver(self, now: float, messages: list[Message], program: Sequence[Message] = ()) -> None:
        pass

    def sent(self) -> list[Message]:
        return []

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        raise AssertionError("scenarios with such intruders are refused before they start")

    def suffer(self, fault: str, duration: float) -> None:
        raise AssertionError("scenarios with such faults are refused before they start")

    def close(self) -> None:
        pass
