"""The page's server, and the past flights that it serves."""

import base64
import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from companion import Config, InputError
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from tests.companion.conflicts import drone_passes
from tests.companion.page.serving import page_of
from tests.helpers import Rig, eventually

PASSWORD = "grüne wiese"


def given(password):
    return {"Authorization": f"Basic {base64.b64encode(f'anyone:{password}'.encode()).decode()}"}


def test_it_is_read_only_serves_no_other_file_and_on_loopback_no_other_name(serve):
    rig = serve()
    assert rig.ask("/")[1].startswith(b"<!doctype html>")
    for path in ("/state.json", "/flights"):
        assert {rig.ask(path, method)[0] for method in ("POST", "PUT", "DELETE")} == {405}
        assert rig.ask(path, Host="example.org")[0] == 403
        assert rig.ask(path, Host=f"localhost:{rig.port}")[0] == 200
    assert {rig.ask(path)[0] for path in ("/server.py", "/../files.py")} == {404}


def test_the_loop_goes_on_while_the_server_is_stuck_and_a_dead_one_is_replaced(serve):
    rig = serve()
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
    with pytest.raises(InputError, match=r"page\.password"):
        config.changed({"page": {"password": ""}})
    with pytest.raises(InputError, match=r"page\.password: write it in quotes$"):
        config.changed({"page": {"password": 12345678}})


def test_the_server_loads_none_of_the_heavy_libraries():
    code = "import sys, companion.page.server; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_flight_is_listed_with_its_report_and_its_log_and_nothing_is_changed(
    serve, tmp_path, browser
):
    config = Config(recording={"directory": tmp_path / "logs"})
    with contextlib.closing(Recorder(config)) as recorder:
        flown = Rig(config, recorder).run(3.0)
        drone_passes(flown, seconds=40)
        flown.autopilot.vehicle.disarm()
        flown.run(2.0)
    files = {path: path.read_bytes() for path in recorder.path.parent.iterdir()}
    rig = serve(recording={"directory": tmp_path / "logs"})
    page = browser.new_page(viewport={"width": 390, "height": 720})
    page.goto(rig.config.page.url)
    with page.expect_popup() as opened:
        page.click("text=Past flights")
    page = opened.value
    assert re.search(r"UTC, 0\.\d min, 1 takeover\s", page.inner_text("li"))
    with page.expect_download() as download:
        page.click("text=Log,")
    assert download.value.path().read_bytes() == files[recorder.path]
    page.click("a:text('Report')", timeout=120_000)
    page.wait_for_selector("body[data-drawn]", timeout=300_000)
    assert page.inner_text("#verdict") == "Separation kept"
    assert {path: path.read_bytes() for path in recorder.path.parent.iterdir()} == files


def test_only_logs_are_served_and_a_broken_one_gives_its_cause(serve, tmp_path, log):
    (tmp_path / "private.mcap").write_text("private")
    (broken := tmp_path / "npvo-00001-20260101T000000Z.mcap").write_text("no log")
    (link := tmp_path / "npvo-00002-20260101T000000Z.mcap").symlink_to(log)
    broken.with_suffix(".flights").write_text('[{"began": "<b>"}]')
    rig = serve(recording={"directory": tmp_path})
    for name in ("private.mcap", link.name, f"..%2F{tmp_path.name}%2F{broken.name}"):
        assert rig.ask(f"/flights/{name}")[0] == 404
    status, words = rig.ask(f"/flights/{broken.stem}.html")
    assert (status, b"not a flight log" in words) == (500, True)
    assert b"with no flight listed" in rig.ask("/flights")[1]


def test_beyond_loopback_past_flights_are_closed_without_a_password(serve):
    rig = serve(page={"address": "0.0.0.0"})
    status, words = rig.ask("/flights", **given(""))
    assert (status, b"Set password" in words) == (403, True)
    assert rig.ask("/")[0] == 200


def test_with_a_password_every_way_to_a_past_flight_asks_for_it(serve, tmp_path, log):
    shutil.copy(log, tmp_path)
    rig = serve(page={"password": PASSWORD}, recording={"directory": tmp_path})
    for path in ("/flights", f"/flights/{log.name}", f"/flights/{log.stem}.html"):
        assert rig.ask(path)[0] == rig.ask(path, Authorization="Basic !")[0] == 401
    assert rig.ask("/flights", **given(PASSWORD[:-1]))[0] == 401
    assert rig.ask(f"/flights/{log.name}", **given(PASSWORD)) == (200, log.read_bytes())


def test_no_log_holds_the_password(tmp_path):
    config = Config(recording={"directory": tmp_path}, page={"password": "meadow"})
    (recorder := Recorder(config)).close()
    assert b"meadow" not in recorder.path.read_bytes()
    assert Log(recorder.path).config.page.password.get_secret_value() != "meadow"
