import errno
import json
import os
import random
import threading

import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.spatial.transform import Rotation

from companion import Config, InputError
from companion.recording import foxglove, recorder
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.recording.replay import compare
from tests.helpers import cli, cli_json, eventually


def started(folder, **settings):
    return Recorder(Config(recording={"directory": folder, **settings}))


def flushed_entries(writing):
    begun = writing.path and writing.path.stat().st_size
    return begun and len(list(Log(writing.path).entries("alert")))


def test_replay_reproduces_every_decision_and_shows_where_other_settings_differ(log, tmp_path):
    same = cli_json("npvo", "replay", log)
    assert (same["decisions"] > 800, same["differing"]) == (True, 0)
    (other := tmp_path / "other.toml").write_text("[drone]\nseparation_horizontal = 60\n")
    assert "was clear" in cli("npvo", "replay", log, "--config", other, code=1).stdout


def test_the_log_is_indexed_mcap_with_a_foxglove_scene(log):
    with log.open("rb") as file:
        reader = make_reader(file)
        summary = reader.get_summary()
        schemas = {
            channel.topic: summary.schemas[channel.schema_id].name
            for channel in summary.channels.values()
        }
        scenes = [json.loads(message.data) for _, _, message in reader.iter_messages(["/scene"])]
    assert {
        "/start",
        "/report",
        "/forecasts",
        "/decision",
        "/control",
        "/alert",
        "/tick",
        "/sent",
        "/trust",
    } < schemas.keys()
    assert (schemas["/scene"], schemas["/transform"]) == (
        "foxglove.SceneUpdate",
        "foxglove.FrameTransform",
    )
    own, other = scenes[8]["entities"]
    assert own["spheres"][0]["pose"]["position"]["z"] == pytest.approx(60.0, abs=0.1)
    assert other["spheres"][0]["pose"]["position"]["y"] == pytest.approx(155.0, abs=10.0)
    assert len(other["spheres"]) == 6


def test_a_drawn_ellipsoid_is_the_forecast_one_in_east_north_up():
    shape = np.array([[90.0, 30.0, 0.0], [30.0, 20.0, 0.0], [0.0, 0.0, 4.0]])
    (drawn,) = foxglove._ellipsoids([(0, 0, 0)], [shape], (0, 0, 0))
    axes = (
        Rotation.from_quat(list(drawn["pose"]["orientation"].values())).as_matrix()
        * list(drawn["size"].values())
        / 2
    )
    np.testing.assert_allclose(axes @ axes.T, [[20, 30, 0], [30, 90, 0], [0, 0, 4]], atol=0.2)


def test_what_was_flushed_survives_a_power_cut_anywhere(tmp_path):
    writing, sizes = started(tmp_path / "logs"), []
    for batch in range(3):
        for number in range(50):
            writing.write("alert", 1.0, {"number": 50 * batch + number})
        eventually(lambda count=50 * (batch + 1): flushed_entries(writing) == count)
        sizes.append(writing.path.stat().st_size)
    data = writing.path.read_bytes()
    writing.close()
    for size in range(sizes[0], sizes[2], 37):
        (cut := tmp_path / "cut.mcap").write_bytes(data[:size] + bytes(size % 200))
        log = Log(cut)
        numbers = [entry["number"] for _, entry in log.entries("alert")]
        assert numbers == list(range(len(numbers)))
        assert len(numbers) >= 50 * sum(flushed <= size for flushed in sizes)
        assert log.cut_short


def test_a_stuck_disk_costs_entries_but_never_a_wait(tmp_path, monkeypatch):
    free = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: free.wait(60.0))
    monkeypatch.setattr(recorder, "MOST_WAITING", 10)
    writing = started(tmp_path)
    for _ in range(1000):  # with the disk still stuck, so any wait would last for ever
        writing.write("alert", 1.0, {})
    assert writing.fault == "disk too slow: log has gaps"
    free.set()
    eventually(lambda: writing.write("alert", 2.0, {}) or not writing.fault)
    writing.close()
    with pytest.raises(InputError, match="entries are missing"):
        compare(Log(writing.path))


def test_a_full_disk_stops_the_log_and_says_so(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    writing = started(tmp_path)
    assert (
        eventually(lambda: writing.write("alert", 1.0, {}) or writing.fault)
        == "log stopped: No space left on device"
    )


def test_the_quota_removes_only_our_own_finished_logs_oldest_first(tmp_path, log):
    def flight(size):
        writing = started(tmp_path, quota_mb=0.25)
        writing.write("alert", 1.0, {"text": random.Random(0).randbytes(size).hex()})
        return writing

    running = flight(1000)
    eventually(lambda: running.path)
    others = [tmp_path / "npvo-00000-20200101T000000Z.mcap", tmp_path / "kept.mcap"]
    others[0].write_bytes(b"someone else's" * 9999)
    others[1].write_bytes(log.read_bytes())  # ours, but renamed in order to keep it
    paths = []
    for _ in range(4):
        (writing := flight(100_000)).close()
        paths.append(writing.path)
    assert sorted(tmp_path.iterdir()) == sorted([*others, running.path, *paths[2:]])
    running.close()
    (large := flight(300_000)).close()
    assert large.fault == "log stopped: quota reached"
