"""The app starts whatever happened to the board, or says why not."""

import errno
import os
import pwd
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from companion import Config, InputError
from companion.doctor import service
from companion.ground.plausibility import WrongHeightError, check_height
from companion.px4 import wire
from companion.px4.message import Message
from companion.runtime.address import check_free
from sitl.scenarios.builtin import CONFIG_DIRECTORY
from tests.helpers import Rig, cli

KERNEL = """
from companion.kernels import compiled
from program.middle import (
    FACTOR,
)

@compiled()
def double(x):
    return FACTOR * x

print(double(21), "loaded" if sum(double.stats.cache_hits.values()) else "compiled")
"""
FULL_DISK = """
import os, shutil
usage = shutil.disk_usage
def full(path):
    return usage(path)._replace(free=0) if str(path).startswith(os.getcwd()) else usage(path)
shutil.disk_usage = full
"""


def test_kernels_survive_a_power_cut_an_upgrade_and_folders_that_cannot_be_written(tmp_path):
    (program := tmp_path / "program").mkdir()
    (program / "kernel.py").write_text(KERNEL)
    (program / "middle.py").write_text("from program import limits\nFACTOR = limits.FACTOR")
    (program / "limits.py").write_text("FACTOR = 2")
    (wall := tmp_path / "wall").touch()  # not even root can make a folder in a file
    installed, own = tmp_path / "installed", tmp_path / "own"

    def run(cache, user_cache=own, disk=""):
        places = {"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(user_cache)}
        command = [sys.executable, "-c", f"{disk}import program.kernel"]
        env = os.environ | places
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=env)
        return done.stdout.strip() or done.stderr, done.stderr

    assert run(installed) == ("42 compiled", "")
    (index,), (code,) = installed.glob("*.nbi"), installed.glob("*.nbc")
    whole = code.read_bytes()
    for file, damaged in ((index, b""), (code, whole[:-900] + bytes(400) + whole[-500:])):
        file.write_bytes(damaged)
        assert run(installed) == ("42 compiled", "")
    assert run(installed, wall) == ("42 loaded", "")
    assert run(installed, disk=FULL_DISK) == ("42 loaded", "")
    shutil.copytree(installed, own / "npvo", dirs_exist_ok=True)
    assert run(wall / "cache") == ("42 loaded", "")
    result, warning = run(wall / "cache", wall)
    assert result == "42 compiled"
    assert f"cannot write to {wall / 'cache'} or {wall / 'npvo'}" in warning
    (program / "limits.py").write_text("FACTOR = 20")
    assert run(installed) == ("420 compiled", "")


def test_an_address_that_is_not_up_yet_is_waited_for_by_fly_and_named_by_doctor(monkeypatch):
    def bind(*_):
        raise OSError(errno.EADDRNOTAVAIL, os.strerror(errno.EADDRNOTAVAIL))

    monkeypatch.setattr(socket.socket, "bind", bind)
    check_free("udpin://127.0.0.1:14540", patient=True)
    with pytest.raises(InputError, match=r"cannot listen on .*: Cannot assign"):
        check_free("udpin://127.0.0.1:14540")


def test_the_service_restarts_after_any_exit_and_sees_home():
    lines = (CONFIG_DIRECTORY / "npvo.service").read_text().splitlines()
    assert {"Restart=always", "StartLimitIntervalSec=0", "ProtectHome=read-only"} <= set(lines)
    assert not any(line.startswith("RestartPrevent") for line in lines)


def test_doctor_reads_files_as_the_service_would(tmp_path, monkeypatch):
    (home := tmp_path / "pi").mkdir(0o700)
    (home / "dem.tif").touch(0o644)
    (path := tmp_path / "npvo.toml").write_text('[airspace]\nterrain = "pi/dem.tif"')
    path.chmod(0o644)
    user = pwd.struct_passwd(("npvo", "", 54321, 54321, "", "/var/lib/npvo", ""))
    monkeypatch.setattr(pwd, "getpwnam", lambda _: user)
    monkeypatch.setattr(service, "_has_access_list", lambda place: tmp_path.is_relative_to(place))

    def found():
        return [(f.level, f.detail) for f in service.service_findings(path, Config.load(path))]

    assert found() == []
    monkeypatch.setattr(service, "CONFIGURATION", path)
    monkeypatch.setattr(service, "PRIVATE_FOLDERS", (home,))
    assert "dem.tif is in a temporary folder" in found()[0][1]
    monkeypatch.setattr(service, "PRIVATE_FOLDERS", ())
    ((level, detail),) = found()
    assert (level, detail.partition(":")[0]) == ("fail", f"the user npvo may not read {home}")
    home.chmod(0o755)
    assert found()[0][0] == "ok"
    monkeypatch.setenv("HOME", str(home))
    path.write_text('[airspace]\nterrain = "~/dem.tif"')
    assert found()[0][1].startswith("to the service, the ~ in ~/dem.tif is /var/lib/npvo")
    pytest.importorskip("rasterio")
    path.write_text('[airspace]\nterrain = "pi"')
    (home / "lost+found").mkdir(0o700)  # as on a mounted card; the app opens only the tiles
    (home / "notes.txt").symlink_to("nowhere")
    assert found()[0][0] == "ok"
    (home / "east.hgt").touch(0o600)
    assert found()[0][1].startswith(f"the user npvo may not read {home / 'east.hgt'}")


@pytest.mark.parametrize(
    ("model", "home", "cause"),
    [
        (1601.0, 488.0, "seem to be in feet"),
        (66.0, 20.0, "seem to be in feet"),
        (149.0, 488.0, "seem to be in metres"),
        (0.0, 488.0, "at 0 m, and the autopilot at 488 m$"),
    ],
)
def test_a_terrain_model_that_cannot_be_right_is_refused(model, home, cause):
    with pytest.raises(WrongHeightError, match=cause):
        check_height(model, home)


@pytest.mark.parametrize(("model", "home"), [(500.0, 488.0), (535.0, 488.0), (-28.0, 5.0), (3, -9)])
def test_errors_and_another_datum_are_allowed_for(model, home):
    assert check_height(model, home) is None


def test_the_link_check_names_the_system_that_is_heard():
    rig = Rig(system=3)
    rig.extra.append(wire.complete(Message("HEARTBEAT", {"type": 6}, 255, 190)))
    finding = rig.run(2.0).status.findings[0]
    assert finding.detail == (
        "no heartbeat from system 1, but one from system 3: "
        "if that is your vehicle, set flight.system_id to 3"
    )


def test_a_file_that_is_taken_for_windows_1252_says_so():
    Path("a.toml").write_bytes('# Zürich\n[flight]\nconnect = "x"'.encode("cp1252"))
    said = cli("npvo", "fly", "--config", "a.toml", code=2).stderr
    assert "a.toml is not UTF-8, so it is read as Windows-1252" in said
