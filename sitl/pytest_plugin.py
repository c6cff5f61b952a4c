"""The pytest fixture `bench`, and the options that choose what it flies.

pytest loads this for every run where the package is installed, so it imports little until needed.
"""

import asyncio
import inspect
import re
import signal
import threading
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from sitl.bench.setup import Setup
    from sitl.bench.stage import Stage
    from sitl.testing import Bench

STAGE = pytest.StashKey["Stage"]()
CHOICES = "fast, stand-in, px4, a PX4 build's folder, or a URL such as serial:///dev/ttyACM0:921600"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("npvo", "the bench of npvo-companion").addoption
    add("--autopilot", metavar="WHICH", help=f"What `bench` flies: {CHOICES}. Default: fast.")
    add("--px4-version", metavar="1.N", help="The release that the stand-in plays.")
    add("--app-config", metavar="FILE", help="The app's configuration, under each script's own.")
    add("--remote-app", action="store_true", help="The app runs on the companion computer.")
    add(
        "--allow-real-vehicle",
        action="store_true",
        help="Arm and fly a vehicle that is not a simulation.",
    )
    add("--bench-out", metavar="DIR", default="out/tests", help="Where logs and reports go.")


def pytest_configure(config: pytest.Config) -> None:
    if (choice := config.getoption("autopilot")) is None:
        return
    if _setup(config, choice, "").connect and config.getoption("numprocesses", None):
        raise pytest.UsageError("one vehicle flies one test at a time, so leave out --numprocesses")


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter") -> None:
    reports = (report for each in terminalreporter.stats.values() for report in each)
    properties = (pair for report in reports for pair in getattr(report, "user_properties", ()))
    for autopilot in sorted({value for name, value in properties if name == "autopilot"}):
        terminalreporter.write_line(f"Flown on {autopilot}.")


@pytest.fixture
def bench_autopilot(request: pytest.FixtureRequest) -> str:
    """The value of --autopilot. Parametrise this to fly one test on several autopilots."""
    return str(request.config.getoption("autopilot") or "fast")


@pytest.fixture
def bench(request: pytest.FixtureRequest, bench_autopilot: str) -> Iterator["Bench"]:
    """A vehicle with its app, not yet started. Whatever happens, it is put back afterwards."""
    from sitl.bench.stage import Stage
    from sitl.testing import Bench

    setup = _setup(request.config, bench_autopilot, request.node.nodeid)
    request.node.stash[STAGE] = stage = Stage(setup)
    request.node.user_properties.append(("autopilot", setup.description))
    # SIGTERM then ends the run as Ctrl-C does, by way of the clean-up below.
    main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if main else None
    try:
        yield Bench(stage)
        stage.close()
    finally:
        if stage.left_in_doubt:
            request.session.shouldstop = (
                "the vehicle could not be put back, so nothing more is flown"
            )
        if before is not None:
            signal.signal(signal.SIGTERM, before)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> bool | None:
    """Runs an async test of the bench, unless a plugin such as pytest-asyncio has taken it on."""
    test = pyfuncitem.obj
    if STAGE not in pyfuncitem.stash or not inspect.iscoroutinefunction(test):
        return None
    if "anyio_backend" in pyfuncitem.funcargs:
        return None
    wanted = inspect.signature(test).parameters
    asyncio.run(test(**{k: v for k, v in pyfuncitem.funcargs.items() if k in wanted}))
    return True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, Any]:
    """A script that this set-up cannot fly is skipped, with the reason."""
    if STAGE not in item.stash:
        return (yield)
    from sitl.bench.setup import UnsupportedError

    try:
        return (yield)
    except UnsupportedError as error:
        pytest.skip(error.reason)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.when == "call" and report.failed and STAGE in item.stash:
        report.sections.append(("the flight", _evidence(item.stash[STAGE], item.name)))
    return report


def _evidence(stage: "Stage", title: str) -> str:
    """Ends the flight of a failed test, writes its report, and says where everything is."""
    from companion.errors import InputError
    from sitl.bench.report import write_report, write_track
    from sitl.scenarios.expect import Expect

    lines = [f"Flown on {stage.setup.description}.", f"Folder: {stage.setup.out}"]
    try:
        if stage.is_set_up:
            lines.append(f"Track: {write_track(stage.own.record, stage.setup.out)}")
            if stage.result is None:
                stage.finish(Expect(mission=False))
        stage.close()
        lines += [f"Log: {stage.log}"] if stage.log else []
        if stage.result is not None and stage.log:
            report = write_report(stage.result, stage.setup.out, title, failed=True)
            lines.append(f"Report: {report}")
    except InputError as error:
        lines.append(f"Ending the flight failed too: {error}")
    return "\n".join(lines)


def _setup(config: pytest.Config, choice: str, test: str) -> "Setup":
    from companion.config import Config
    from companion.errors import InputError
    from sitl.bench.setup import PACKAGE_GUIDE, Setup, find_px4

    here = config.invocation_params.dir
    option = config.getoption
    try:
        px4: Path | None = None
        if choice == "px4" and (px4 := find_px4()) is None:
            raise InputError(f"found no PX4; set PX4_BUILD, or install {PACKAGE_GUIDE}")
        named = choice in ("fast", "stand-in", "px4") or "://" in choice
        if not named and not (px4 := here / Path(choice).expanduser()).is_dir():
            raise InputError(f"choose {CHOICES}")
        if option("remote_app") and "://" not in choice:
            raise InputError("--remote-app needs the URL of a running autopilot")
        return Setup(
            here / option("bench_out") / re.sub(r"[^\w.-]+", "-", test).strip("-"),
            px4,
            connect=choice if "://" in choice else None,
            fast=choice == "fast",
            config=Config.load(here / option("app_config")) if option("app_config") else None,
            remote_app=option("remote_app"),
            allow_real=option("allow_real_vehicle"),
            px4_version=option("px4_version"),
        )
    except InputError as error:
        raise pytest.UsageError(f"--autopilot {choice}: {error}") from None
