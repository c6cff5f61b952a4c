"""The app under test: the real `npvo fly` as a process, or its controller in this one."""

import math
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Protocol

import tomli_w

from companion.app.checkpoint import Checkpoint
from companion.app.live import LivePage
from companion.app.loop import FAREWELL_TIME
from companion.app.memo_file import MemoFile, memo_path
from companion.app.sites import SiteKeeper
from companion.app.terrain import TerrainLoader
from companion.channels import LOOPBACK
from companion.config import Config
from companion.pipeline import Inputs, Pipeline, Startup
from companion.px4 import wire
from companion.px4.message import Message
from companion.recording.journal import Observer
from companion.recording.recorder import Recorder
from sitl.bench import fault_injection, feeds
from sitl.bench.formats.table import FORMATS
from sitl.bench.ports import Port, free_port
from sitl.bench.processes import end
from sitl.support.workers import at_once

FROM_INSIDE = ("hang", "exception", "trainer-dies", "trainer-slow")
ENDING = ("kill", "exception", "sigterm")
RECEIVER = FORMATS["gdl90"].receiver
RESTART_TIME = 1.0  # s, as the service has it


class App(Protocol):
    serves_program: bool  # it is in `filter` mode
    log: Path | None  # once it is closed

    @property
    def exit_code(self) -> int | None:
        """None while it runs."""

    def exchange(
        self, now: float, messages: list[Message], program: Sequence[Message] = ()
    ) -> list[Message]:
        """Takes the autopilot's messages and the program's, and returns those for the autopilot."""

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        """Takes whole frames, or a whole document, for the receiver of that name."""

    def suffer(self, fault: str, now: float, duration: float) -> None: ...

    def close(self) -> None: ...


class ProcessApp:
    log: Path | None

    def __init__(self, config: Config, out: Path, breakable: bool) -> None:
        assert config.recording.directory is not None
        port, self._logs = free_port(), config.recording.directory
        self._earlier = set(self._logs.glob("*.mcap"))
        served = free_port()
        links = {"connect": f"udpin://{LOOPBACK}:{port}", "serve": f"udpin://{LOOPBACK}:{served}"}
        config = config.changed({"flight": links})
        self.serves_program, self.log = config.flight.mode == "filter", None
        self._sources = {each.label: each.source for each in config.traffic.receivers}
        name = f"app-{config.flight.system_id}"
        settings = out / f"{name}.toml"
        settings.write_text(
            tomli_w.dumps(config.model_dump(mode="json", exclude_none=True)), "utf-8"
        )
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

    def exchange(
        self, now: float, messages: list[Message], program: Sequence[Message] = ()
    ) -> list[Message]:
        for message in messages:
            self._port.send(message)
        for message in program:  # it reads nothing, so what the app sends it is simply dropped
            self._program_port.send(message)
        return self._port.receive()

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        feeds.write(self._sources[receiver], data)

    def suffer(self, fault: str, now: float, duration: float) -> None:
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
        self.log = max(set(self._logs.glob("*.mcap")) - self._earlier, default=None)


class InProcessApp:
    """Work is finished at once and collected a tick later, as it nearly always is in flight."""

    def __init__(self, config: Config) -> None:
        self._terrain = TerrainLoader(config, partial(at_once, "terrain"))
        self._sites, self._page = SiteKeeper(config, at_once), LivePage(config, self._terrain)
        self._config, self._recorder = config, Recorder(config, patient=True)
        fault_injection.keep_injected_errors_quiet()
        self._trainer = fault_injection.Trainer(at_once)
        self._kept = MemoFile(config)
        startup = Startup((), self._kept.memo.goals_spent, self._kept.memo.unfinished)
        self._pipeline = Pipeline(config, self._trainer, startup)
        self._observer, self._stops = Observer(config, self._recorder, startup), 0
        self._waiting: list[tuple[Message, float]] = []
        self._hung_until, self._exit_at = -math.inf, math.inf
        self._planner_fails = False
        self._feeds = feeds.InProcessFeeds(config.traffic.receivers)
        self.exit_code: int | None = None
        self.serves_program, self._checkpoint = (
            config.flight.mode == "filter",
            Checkpoint(config.flight),
        )
        self.log: Path | None = None

    def exchange(
        self, now: float, messages: list[Message], program: Sequence[Message] = ()
    ) -> list[Message]:
        if now >= self._exit_at:
            self.exit_code = 0
        if self.exit_code is not None:
            return []
        self._waiting += [(message, now) for message in messages]
        # The program's messages cross on a thread of their own, also while the pipeline hangs.
        passed = [each for sent in program for each in self._checkpoint.check(sent, now)[0]]
        own = [] if now < self._hung_until else self._tick(now)
        return [wire.complete(message) for message in (*passed, *own)]

    def _tick(self, now: float) -> list[Message]:
        ground = self._terrain.take(), self._terrain.fault
        pieces, heard = self._feeds.take(now)
        fault, program = self._recorder.fault, self._checkpoint.take()
        memory = self._sites.take(), self._sites.fault
        inputs = Inputs(now, self._waiting, heard, self._stops, fault, *ground, program, *memory)
        self._waiting, self._stops, self._trainer.now = [], 0, lambda: now
        try:
            # Only around this tick, because another vehicle's app may share the process.
            with fault_injection.failing_planner() if self._planner_fails else nullcontext():
                tick = self._pipeline.tick(inputs)
        except fault_injection.InjectedError:
            self.exit_code = 1  # `npvo fly` ends on any exception that leaves a tick
            return []
        self._checkpoint.gate = tick.status.output.gate
        self._observer.tick(inputs, tick, pieces)
        self._terrain.follow(tick.status.vehicle)
        self._sites.follow(tick.status.vehicle, self._pipeline.memory)
        self._kept.update(self._pipeline.memo)
        self._page.tick(tick)
        if tick.status.output.stopped:
            self._exit_at = min(self._exit_at, now + FAREWELL_TIME)
        sender = self._config.flight.system_id, self._config.flight.component_id
        return [Message(message.name, message.fields, *sender) for message in tick.sent]

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        self._feeds.write(receiver, data)

    def suffer(self, fault: str, now: float, duration: float) -> None:
        if fault == "hang":
            self._hung_until = now + duration
        elif fault == "sigterm":
            self._stops += 1
        elif fault == "exception":
            self._planner_fails = True
        elif fault == "kill":
            self.exit_code = 1
        else:
            self._trainer.fault, self._trainer.until = fault, now + duration

    def close(self) -> None:
        self._page.close()
        self._kept.close()
        self._sites.close()
        self._recorder.close()
        self.log = self._recorder.path


class Service:
    """Starts the app, and starts it again when a fault that has ended it is over."""

    def __init__(self, config: Config, start: Callable[[], App]) -> None:
        memo_path(config).unlink(missing_ok=True)  # of an earlier run into the same folder
        self._start = start
        self._app = start()
        self._down_for = math.inf  # s from its exit
        self._ended = math.inf
        self.serves_program = self._app.serves_program
        self.log: Path | None = None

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

    def exchange(
        self, now: float, messages: list[Message], program: Sequence[Message] = ()
    ) -> list[Message]:
        if self._app.exit_code is not None:
            self._ended = min(self._ended, now)
        if now >= self._ended + self._down_for:
            self._down_for = self._ended = math.inf
            self._app.close()
            self._app = self._start()
        return self._app.exchange(now, messages, program)

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        self._app.receive(data, receiver)

    def suffer(self, fault: str, now: float, duration: float) -> None:
        if fault == "restart":
            fault, duration = "kill", RESTART_TIME if duration == math.inf else duration
        if fault in ENDING:
            self._down_for = duration
        self._app.suffer(fault, now, duration)

    def close(self) -> None:
        self._app.close()
        self.log = self._app.log


class RemoteApp:
    """It runs on the companion computer, where the bench cannot see or touch it."""

    exit_code = None
    serves_program = False
    log: Path | None = None

    def exchange(
        self, now: float, messages: list[Message], program: Sequence[Message] = ()
    ) -> list[Message]:
        return []

    def receive(self, data: bytes, receiver: str = RECEIVER) -> None:
        raise AssertionError("scenarios with such intruders are refused before they start")

    def suffer(self, fault: str, now: float, duration: float) -> None:
        raise AssertionError("scenarios with such faults are refused before they start")

    def close(self) -> None:
        pass
