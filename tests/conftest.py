import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tty
from pathlib import Path

import pytest
from hypothesis import settings

from companion import Config
from companion.recording.recorder import Recorder
from sitl.bench.ports import free_port
from sitl.standin.streams import GEOID
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import Rig

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# Property tests are seeded, and never judged by the clock.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real flights, captures and PX4 recordings, which are kept beside the project."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("../shared/data is absent")
    return path


@pytest.fixture(scope="session")
def px4_build():
    if not os.environ.get("PX4_BUILD"):
        pytest.skip("set PX4_BUILD to a PX4 SITL build folder to fly against real PX4")
    return Path(os.environ["PX4_BUILD"])


def pytest_generate_tests(metafunc):
    """Unless --autopilot chooses, a test that is marked `both_autopilots` is flown on both."""
    if (
        metafunc.definition.get_closest_marker("both_autopilots")
        and not metafunc.config.option.autopilot
    ):
        reason = "set PX4_BUILD to a PX4 SITL build folder to fly against real PX4"
        needs_px4 = pytest.mark.skipif(not os.environ.get("PX4_BUILD"), reason=reason)
        metafunc.parametrize("bench_autopilot", ["fast", pytest.param("px4", marks=needs_px4)])


@pytest.fixture
def browser():
    program = shutil.which("chromium") or pytest.skip("chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def pty():
    """A pseudo-terminal: its device's name, and functions that read and write the far end."""
    far, near = os.openpty()
    tty.setraw(near)
    os.set_blocking(far, False)
    yield os.ttyname(near), lambda: os.read(far, 65536), lambda data: os.write(far, data)
    os.close(far)
    os.close(near)


@pytest.fixture
def scheduler(tmp_path):
    """A real Dask scheduler and two workers, each a process of its own, on loopback."""
    address = f"tcp://127.0.0.1:{free_port(socket.SOCK_STREAM)}"
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        "distributed.cli.dask_worker",
        address,
        "--host",
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
        *local,
    ]
    with contextlib.ExitStack() as stack:
        for arguments in (
            ["distributed.cli.dask_scheduler", "--host", address, *local],
            worker,
            worker,
        ):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
        yield address


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """Default outputs and logs go to the test's folder, not the checkout or the user's home."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(scope="session")
def log(tmp_path_factory):
    """Forty seconds in which a drone with markup for a call sign flies at the ownship."""
    config = Config(recording={"directory": tmp_path_factory.mktemp("logs")})
    recorder = Recorder(config)
    rig = Rig(config, recorder).run(3.0)
    for second in range(40):
        adsb(
            rig,
            200.0 - 8.0 * second,
            0.0,
            LEVEL + GEOID,
            altitude_type=1,
            emitter_type=14,
            flags=0x13,
            callsign="</script><b>x<img src=x>",
        )
        rig.run(1.0)
    recorder.close()
    return recorder.path
