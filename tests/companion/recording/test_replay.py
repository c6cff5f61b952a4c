import json
import math
import re
from concurrent.futures import Future
from contextlib import closing

import pytest

from companion import Config
from companion.finding import Finding
from companion.pipeline import Startup
from companion.px4.message import Message
from companion.recording import rerun
from companion.recording.messages import MessageReader, MessageWriter
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.recording.replay import compare
from tests.companion.recording.flights import FLIGHTS, FOLDER, SBS, approach, events
from tests.helpers import Rig


@pytest.mark.parametrize("name", FLIGHTS)
def test_a_stored_flight_goes_as_expected(name):
    """Loosely, for other processors. After a deliberate change, run scripts/renew_flights.py."""
    log = Log(FOLDER / f"{name}.mcap")
    ticks = list(rerun.ticks(log, log.config))
    found = events((now, replayed) for now, _, replayed in ticks)
    for kind, expected in json.loads((FOLDER / f"{name}.json").read_text()).items():
        for was, now in zip(expected, found[kind], strict=True):
            assert float(now.split()[0]) == pytest.approx(float(was.split()[0]), abs=0.5)
            figures = r"^\S+" if kind == "commands" else r"[\d.]+"
            assert re.sub(figures, "", now) == re.sub(figures, "", was)
    close = []
    for _, recorded, replayed in ticks:
        for was, now in zip(recorded["report"], replayed["report"], strict=True):
            assert now["position"] == pytest.approx(was["position"], abs=0.01)
        for was, now in zip(recorded["decision"], replayed["decision"], strict=True):
            close.append(math.dist(was["velocity"], now["velocity"]) < 0.3)
    assert sum(close) > 0.9 * len(close) > 50


@pytest.mark.parametrize(
    ("traffic", "output"),
    [
        ({"own_ids": ["ABC123"]}, "reports"),
        ({"max_range": 1000.0}, "reports"),
        ({"receivers": [SBS | {"format": "flarm"}]}, "reports"),
        ({"receivers": [SBS | {"silent_after": 60.0}]}, "alerts"),
    ],
)
def test_receiver_settings_can_be_tried(traffic, output):
    log = Log(FOLDER / "receiver.mcap")
    replay = compare(log, log.config.changed({"traffic": traffic}))
    assert replay.outputs[output].differing > 0


def test_a_log_of_version_0_2_0_replays_with_every_report_but_two_that_followed_a_jump():
    log = Log(FOLDER.parent / "log-v2.mcap")
    replay = compare(log)
    assert replay.other_version
    assert (replay.outputs["reports"].recorded, replay.outputs["reports"].replayed) == (7, 5)
    assert replay.decisions > 200


def test_trust_and_resets_are_logged():
    log = Log(FOLDER / "receiver.mcap")
    assert [e["cause"] for _, e in log.entries("reset")] == ["history restarted"]
    assert next(log.entries("trust"))[1]["tracks"] == [{"id": "ABC123", "share": 0, "gain": 1}]


@pytest.mark.parametrize("fails", [False, True])
def test_stuck_or_failed_work_and_the_startup_are_reproduced(tmp_path, fails):
    def start(task, work):
        future = Future()
        if fails:
            future.set_exception(ValueError())
        return future

    config = Config(recording={"directory": tmp_path})
    with closing(Recorder(config)) as recorder:
        rig = (
            Rig(config, recorder, start)
            .restart(Startup((Finding("cpu", "fail", "slow"),)))
            .run(3.0)
        )
        approach(rig, lambda rig: rig.now > 7.5)
    assert rig.status.work.faults["forecast"]
    assert compare(Log(recorder.path)).same


def test_any_message_comes_back_whole():
    writer, reader = MessageWriter(), MessageReader()
    messages = [Message("NEW", f) for f in ({"a": 1, "b": [2]}, {"a": None, "b": [2]}, {"a": 3})]
    rows = json.loads(json.dumps([writer.row(message) for message in messages]))
    assert rows[1][-1] == {"a": None}
    assert [reader.message(row) for row in rows] == messages
