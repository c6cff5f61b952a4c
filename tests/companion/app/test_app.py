"""The real process, through mavsdk."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import textwrap

import pytest

from companion.px4.modes import Mode
from companion.px4.protocol import Command
from sitl.bench.ports import free_port
from tests.helpers import cli, cli_json, eventually, hovering_stand_in, serving
from tests.home import HOME


@contextlib.contextmanager
def flying(url, *options, **more):
    command = [sys.executable, "-m", "companion", "fly", "--connect", url, *map(str, options)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **more) as app:
        try:
            yield app
        finally:
            app.kill()


def texts(received):
    return [message["text"] for message in received if message.name == "STATUSTEXT"]


def test_over_tcp_it_starts_first_reconnects_avoids_sbs_traffic_and_stops_cleanly(tmp_path):
    port, feed = free_port(socket.SOCK_STREAM), tmp_path / "feed.txt"
    feed.touch()
    (config := tmp_path / "a.toml").write_text(
        f'[[traffic.receivers]]\nformat = "sbs"\nsource = "{feed}"\n[flight]\nshutdown_grace = 1\n'
    )
    autopilot, name = hovering_stand_in(), f"npvo-test-{os.getpid()}"
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        contextlib.ExitStack() as stack,
    ):
        systemd.bind("\0" + name)
        systemd.settimeout(300.0)
        app = stack.enter_context(
            flying(
                f"tcpout://127.0.0.1:{port}",
                "--config",
                config,
                env=os.environ | {"NOTIFY_SOCKET": "@" + name},
            )
        )
        assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
        server = stack.enter_context(socket.create_server(("127.0.0.1", port)))
        server.settimeout(60.0)
        server.accept()[0].close()
        client = stack.enter_context(server.accept()[0])
        client.setblocking(False)
        received = stack.enter_context(
            serving(autopilot, lambda: client.recv(65536), client.sendall)
        )
        eventually(lambda: "NPVO receiver sbs silent" in texts(received))

        latitude, longitude, altitude = HOME.to_geodetic((500.0, 0.0, -60.0))
        with feed.open("a") as file:
            file.write(
                f"MSG,4,,,ABC123,,,,,,,,100,180,,,0,,,,,0\n"
                f"MSG,3,,,ABC123,,,,,,,{altitude / 0.3048:.0f},,,"
                f"{latitude},{longitude},,,,,,0\n"
            )
        eventually(lambda: "NPVO has control" in texts(received))
        app.send_signal(signal.SIGTERM)
        assert app.wait(60.0) == 0
        lines = app.stderr.read()
    assert (autopilot.vehicle.mode, autopilot.vehicle.failsafe) == (Mode.HOLD, False)
    assert {(m.system, m.component, m["type"]) for m in received if m.name == "HEARTBEAT"} == {
        (1, 191, 18)
    }
    assert "COLLISION" in {message.name for message in received}
    assert "WARNING has control\n" in lines
    assert "\x1b" not in lines
    (log,) = (tmp_path / "state" / "npvo" / "logs").glob("*.mcap")
    assert cli_json("npvo", "replay", log)["decisions"] > 20  # although the work ran on threads


def test_doctor_over_serial_says_what_to_change_and_changes_nothing(pty):
    device, read, write = pty
    autopilot = hovering_stand_in()
    autopilot.vehicle.parameters["COM_OBL_RC_ACT"] = 0
    with serving(autopilot, read, write) as received:
        result = cli_json("npvo", "doctor", "--connect", f"serial://{device}:115200", code=1)
    checks = {check["name"]: check for check in result["checks"]}
    assert [name for name, check in checks.items() if check["level"] == "fail"] == [
        "COM_OBL_RC_ACT"
    ]
    assert "set it to 3" in checks["COM_OBL_RC_ACT"]["detail"]
    assert {
        "link",
        "telemetry rate",
        "receiver autopilot",
        "CPU",
        "capacity",
        "MAV_0_FORWARD",
        "MPC_XY_VEL_MAX",
    } < checks.keys()
    assert not {"PARAM_SET", "MISSION_COUNT", "STATUSTEXT"} & {message.name for message in received}
    assert {m["command"] for m in received if m.name == "COMMAND_LONG"} <= {
        Command.SET_MESSAGE_INTERVAL,
        Command.REQUEST_MESSAGE,
    }


def test_a_udp_port_in_use_is_refused():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        assert (
            "in use"
            in cli(
                "npvo", "doctor", "--connect", f"udpin://127.0.0.1:{taken.getsockname()[1]}", code=2
            ).stderr
        )


@pytest.mark.parametrize("settings", [{}, {"planning": {"policy": "strict"}}])
def test_no_kernel_is_left_to_compile_once_the_app_is_ready(settings):
    script = f"""
        from companion import Config
        from companion.doctor.computer import warm_up
        from companion.px4 import protocol
        from sitl.scenarios.items import Item
        from tests.companion.conflicts import conflict, upload
        from tests.companion.traffic.transponders import LEVEL, adsb
        from tests.helpers import Rig
        import gc, numba.extending

        config = Config(**{settings})
        warm_up(config)
        rig = Rig(config)
        upload(rig, protocol.FENCE, [Item(5003, (900.0, 0, 0, 0), (0.0, 0.0, 0.0))])
        rig.run(3.0)
        def signatures():
            kernels = [o for o in gc.get_objects() if numba.extending.is_jitted(o)]
            ours = [k for k in kernels if "companion" in k.__module__]
            return {{(k.__name__, s) for k in ours for s in k.signatures}}
        before = signatures()
        for second in range(25):
            adsb(rig, 150.0 - 8 * second, 0.0, LEVEL, ICAO_address=1, emitter_type=14, flags=3)
            rig.run(1.0)
        assert conflict(rig, seconds=12) and before
        assert signatures() == before, signatures() - before
    """
    root = {"PYTHONPATH": __file__.partition("/tests/")[0]}
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)],
        capture_output=True,
        text=True,
        env=os.environ | root,
    )
    assert done.returncode == 0, done.stderr
