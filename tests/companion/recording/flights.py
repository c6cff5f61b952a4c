"""The stored flights: how each is flown, and what is kept as its expected result."""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

import pytest

from companion import Config
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from companion.recording import rerun
from companion.recording.reader import Log
from companion.recording.recorder import Recorder
from companion.traffic.formats import decoder_for
from companion.traffic.receivers import Backlog, Piece, decoded
from sitl.standin.streams import GEOID
from tests.companion.traffic.transponders import LEVEL, adsb
from tests.helpers import Rig
from tests.home import HOME

FOLDER = Path(__file__).parents[2] / "data" / "flights"
ROUTINE = (Command.SET_MESSAGE_INTERVAL, Command.REQUEST_MESSAGE)


class WithoutForecasts(Recorder):
    """They would be most of the file, and replay does not read them."""

    def write(self, topic, time, entry):
        if topic != "forecasts":
            super().write(topic, time, entry)


def approach(rig, until):
    for second in range(40):
        north = 70.0 - 12.0 * second
        adsb(rig, north, 0.0, LEVEL + GEOID, altitude_type=1, emitter_type=14, flags=0x13)
        if until(rig.run(1.0)):
            return
    raise AssertionError("the flight did not go as planned")


def takeover(rig):
    states = [rig.control]
    approach(rig, lambda rig: states.append(rig.control) or states[0] == states[-1] != states[-2])


def override(rig):
    approach(rig, lambda rig: rig.status.vehicle.mode == Mode.OFFBOARD)
    assert rig.run(0.5).autopilot.vehicle.choose(Mode.HOLD)
    rig.run(2.0)


def receiver(rig):
    """An aircraft in SBS lines that arrive in halves. It jumps, loses its altitude and stops."""
    decoder, backlog = decoder_for("sbs"), Backlog()
    for second in range(10):
        altitude = 3000 if second < 6 else ""
        latitude = HOME.latitude + 0.05 + 0.0004 * second + 0.1 * (second > 2)
        place = f"{latitude:.5f},{HOME.longitude:.5f}"
        line = f"MSG,3,1,1,ABC123,1,,,,,,{altitude},,,{place},,,0,0,0,0\n".encode()
        for half in (line[:30], line[30:]):
            rig.pieces = [Piece("sbs", rig.now, half, False)]
            rig.heard = backlog.tick([decoded(decoder, rig.pieces[0])])
            rig.run(0.5)
    rig.run(3.0)


SBS = {"format": "sbs", "source": "feed.txt", "silent_after": 2.0}
FLIGHTS = {
    "takeover": (takeover, {}),
    "override": (override, {}),
    "receiver": (receiver, {"traffic": {"receivers": [SBS]}}),
}


def events(outputs):
    """By kind, the time and the words of each thing that an operator would notice."""
    found = {"control": [], "alerts": [], "commands": []}
    for now, tick in outputs:
        time = round(now, 2)
        found["control"] += [f"{time} {e['state']} in {e['mode']}" for e in tick["control"]]
        found["alerts"] += [f"{time} {e['text']}" for e in tick["alert"]]
        found["commands"] += [
            f"{time} {Command(command).name}"
            for e in tick["sent"]
            if (command := e["fields"].get("command")) not in (None, *ROUTINE)
        ]
    return found


def renew(name):
    fly, settings = FLIGHTS[name]
    path = FOLDER / f"{name}.mcap"
    FOLDER.mkdir(exist_ok=True)
    # A relative folder, because the log holds its configuration.
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        config = Config(recording={"directory": "logs"}, **settings)
        with contextlib.closing(WithoutForecasts(config)) as recorder:
            fly(Rig(config, recorder).run(3.0))
        steps = [s for _, e in Log(recorder.path).entries("tick") for _, s in e.get("work", ())]
        assert "failed" not in steps, "background work failed, so this flight is no reference"
        shutil.copyfile(recorder.path, path)
    expected = events((now, recorded) for now, recorded, _ in rerun.ticks(Log(path), config))
    path.with_suffix(".json").write_text(json.dumps(expected, indent=1) + "\n")
    return path
