import errno
import json
import os
import random
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.spatial.transform import Rotation

from companion import Config, InputError
from companion.recording import foxglove, recorder
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.recording.replay import compare
from tests.companion.conflicts import drone_passes
from tests.helpers import Rig, cli, cli_json


def started(folder, **settings):
    return Recorder(Config(recording={"directory": folder, **settings}))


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
        writing.flush()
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


def test_a_stuck_disk_costs_entries_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_WAITING", 10)
    writing = started(tmp_path)
    for _ in range(1000):
        writing.write("timing", 1.0, {})
    assert writing.fault == "disk too slow: log has gaps"
    writing.flush()
    writing.write("alert", 2.0, {})
    assert writing.fault is None
    writing.close()
    with pytest.raises(InputError, match="entries are missing"):
        compare(Log(writing.path))


def finished(folder, size=1000, **settings):
    writing = started(folder, **settings)
    writing.write("alert", 1.0, {"text": random.Random(0).randbytes(size).hex()})
    writing.close()
    return writing.path


def flown(rig, seconds):
    for _ in range(2 * seconds):
        rig.run(0.5).journal.flush()


def test_a_disk_that_is_nearly_full_makes_room_from_the_oldest(tmp_path, monkeypatch):
    paths = [finished(tmp_path) for _ in range(4)]

    def usage(_):
        return SimpleNamespace(free=1e9 if len(list(tmp_path.iterdir())) <= 3 else 0)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    paths.append(finished(tmp_path))
    assert sorted(tmp_path.iterdir()) == paths[2:]


def test_after_a_failed_write_the_log_says_so_and_goes_on_in_a_new_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    oldest, older = finished(tmp_path), finished(tmp_path)
    rig = Rig(Config(recording={"directory": tmp_path}), writing := started(tmp_path))
    flown(rig, 3)
    cut = writing.path
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        flown(rig, 2)
    assert writing.fault == "log stopped: No space left on device"
    flown(rig, 10)
    writing.close()
    assert writing.fault is None
    assert not oldest.exists()
    assert sorted(tmp_path.glob("*.mcap")) == [older, cut, writing.path]
    assert list(Log(writing.path).entries("decision"))
    with pytest.raises(InputError, match="the log had stopped before it"):
        compare(Log(writing.path))


def test_the_quota_removes_only_our_own_finished_logs_oldest_first(tmp_path, log):
    running = started(tmp_path)
    running.flush()
    others = [tmp_path / "npvo-00000-20200101T000000Z.mcap", tmp_path / "kept.mcap"]
    others[0].write_bytes(b"someone else's" * 9999)
    others[1].write_bytes(log.read_bytes())  # ours, but renamed in order to keep it
    paths = [finished(tmp_path, 100_000, quota_mb=0.25) for _ in range(4)]
    assert sorted(tmp_path.iterdir()) == sorted([*others, running.path, *paths[2:]])
    running.close()


def test_a_run_that_outgrows_the_quota_keeps_its_newest_parts(tmp_path):
    config = Config(recording={"directory": tmp_path, "quota_mb": 0.1})
    rig = Rig(config, writing := Recorder(config, synced=False))
    flown(rig, 120)
    writing.close()
    parts = sorted(tmp_path.glob("*.mcap"))
    assert {each.stem for each in tmp_path.iterdir()} == {each.stem for each in parts}
    assert writing.fault is None
    assert sum(each.stat().st_size for each in parts) < 0.11e6
    assert not parts[0].name.startswith("npvo-00001")
    times = [entry["now"] for each in parts for _, entry in Log(each).entries("decision")]
    assert np.diff(times).max() < 0.06
    assert times[-1] == pytest.approx(120.0)
    with pytest.raises(InputError, match="needs the earlier part npvo-"):
        compare(Log(parts[-1]))


def test_each_part_replays_and_is_drawn_and_a_flight_is_cut_last(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "PART_TIME", 2.0)
    config = Config(recording={"directory": tmp_path / "logs"})
    rig = Rig(config, writing := Recorder(config)).run(3.0)
    drone_passes(rig, seconds=10)
    writing.close()
    first, second = sorted(config.recording.directory.glob("*.mcap"))
    assert next(Log(second).entries("tick"))[1]["now"] == pytest.approx(8.05, abs=0.06)
    for part in (first, second):
        replay = compare(Log(part))
        assert replay.same and 60 < replay.decisions < 170
    cli("npvo", "report", second, "--out", tmp_path / "report.html")
