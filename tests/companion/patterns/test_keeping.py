"""How the app keeps a site's memory from one flight to the next."""

import asyncio
import os
from concurrent.futures import Future

import pytest

from companion import Config, Report
from companion.geodesy import LocalFrame
from companion.patterns import storage
from companion.patterns.learner import Learner
from companion.patterns.memory import DAY, Memory
from companion.pipeline import TICK
from companion.recording.reader import Log
from companion.recording.replay import compare
from companion.runtime import sites
from sitl.bench.apps import RECEIVER, InProcessApp
from sitl.bench.formats import gdl90
from sitl.simulation.earth import Frame
from sitl.standin.autopilot import StandIn
from sitl.support.workers import at_once
from tests.companion.patterns.circuits import learnt, memory_of, path, traffic
from tests.helpers import Rig, as_real, exchange, hovering_stand_in
from tests.home import HOME

PLACE = HOME.latitude, HOME.longitude, HOME.altitude
DATUM = {"name": RECEIVER, "format": "gdl90", "source": "unused", "datum": "sea-level"}


@pytest.fixture
def config(tmp_path):
    return Config(recording={"directory": tmp_path}, traffic={"receivers": [DATUM]})


def listen(config, positions, alter=as_real, on_ground=False):
    """Runs the app while an airplane flies through those positions. Returns its log and texts."""
    return asyncio.run(listened(config, positions, alter, on_ground))


async def listened(config, positions, alter, on_ground):
    app, texts = InProcessApp(config), []
    autopilot = StandIn(1, Frame(*PLACE)) if on_ground else hovering_stand_in()
    for step in range(1, 20 * (3 + len(positions))):
        if step >= 60 and step % 20 == 0:
            report = Report("N1", step * TICK, positions[step // 20 - 3])
            app.receive(gdl90.heartbeat() + gdl90.traffic(report, HOME, 0xABC123))
        for message in await exchange(app, autopilot, step, alter):
            texts += [message["text"]] if message.name == "STATUSTEXT" else []
    app.close()
    return Log(*app.logs), texts


def kept(folder):
    return [len(storage.read(file).passages) for file in (folder / "sites").glob("*.npz")]


def test_it_learns_on_the_ground_and_adds_to_that_after_a_restart(config, tmp_path):
    listen(config, path(1)[:33], on_ground=True)
    assert kept(tmp_path) == [1]
    listen(config, path(2)[40:73], on_ground=True)
    assert kept(tmp_path) == [2]


def test_nothing_is_kept_if_it_is_turned_off_or_the_autopilot_is_simulated(config, tmp_path):
    listen(config.changed({"patterns": {"enabled": False}}), path()[:33], on_ground=True)
    listen(config, path()[:33], alter=lambda message: message, on_ground=True)
    assert kept(tmp_path) == []


def test_a_stored_memory_is_used_and_the_log_replays_without_the_file(config, tmp_path):
    def risk(log):
        return max(entry["risk"] for _, entry in log.entries("decision"))

    without, _ = listen(config, path()[62:70])
    learnt(traffic(), PLACE).save(file := tmp_path / "sites" / "any name.npz")
    log, _ = listen(config, path()[62:70])
    assert risk(without) < 0.1 < 0.3 < risk(log)
    file.unlink()
    replay = compare(log)
    assert replay.same and replay.decisions


def test_a_damaged_file_is_announced_and_set_aside(config, tmp_path):
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites" / "site.npz").write_bytes(b"cut short")
    _, texts = listen(config, path()[:5])
    assert "NPVO site memory damaged: starting afresh" in texts
    assert (tmp_path / "sites" / "site.npz.damaged").read_bytes() == b"cut short"


def test_another_programs_file_is_left_alone(tmp_path):
    (file := tmp_path / "weights.npz").write_bytes(b"something else")
    assert sites.find(tmp_path, PLACE).fault == "site memory cannot be read"
    assert list(tmp_path.iterdir()) == [file]


def test_each_home_finds_its_own_site_and_idle_time_ages_it(tmp_path):
    near, far = (LocalFrame(*PLACE).to_geodetic((north, 0.0, 0.0)) for north in (9e3, 40e3))
    storage.write(memory_of(traffic(2), Memory(PLACE)), file := tmp_path / "a.npz")
    os.utime(file, (0.0, file.stat().st_mtime - 90.0 * DAY))
    found = sites.find(tmp_path, near)
    assert found.path == file
    assert found.memory.table.freshness == pytest.approx(0.5, abs=0.01)
    new = sites.find(tmp_path, far)
    assert (new.memory.origin, new.memory.passages, new.path.exists()) == (far, [], False)


def test_home_may_move_within_a_site_but_another_site_starts_afresh():
    learner = Learner(memory := memory_of(traffic(2), Memory(PLACE)))
    learner.move_to(LocalFrame(*PLACE).to_geodetic((900.0, 0.0, -20.0)))
    assert learner.memory is memory
    assert learner.placement.shift == pytest.approx((900.0, 0.0, -20.0), abs=0.01)
    learner.move_to((PLACE[0] + 1.0, *PLACE[1:]))
    assert learner.memory.passages == []


def test_only_the_latest_sites_are_kept(tmp_path):
    for number in range(sites.MOST_SITES + 2):
        sites.keep(Memory(PLACE), file := tmp_path / f"site{number}.npz")
        os.utime(file, (number, number))
    assert {each.name for each in tmp_path.iterdir()} == {f"site{n}.npz" for n in range(2, 34)}


def real_vehicle():
    rig = Rig()
    rig.alter = lambda message: as_real(message) or message
    return rig.run(2.0).status.vehicle


def test_a_stuck_disk_is_never_waited_for(config, tmp_path):
    started, vehicle = [], real_vehicle()
    keeper = sites.SiteKeeper(config, lambda name, work: started.append(work) or Future())
    for _ in range(3):
        assert keeper.take() is None
        keeper.follow(vehicle, Memory(PLACE))
    assert len(started) == 1


def test_a_disk_that_cannot_be_written_is_a_fault_until_it_can(config, tmp_path):
    keeper, vehicle = sites.SiteKeeper(config, at_once), real_vehicle()
    keeper.follow(vehicle, Memory(PLACE))
    memory = memory_of(traffic(2), keeper.take())
    (tmp_path / "sites").write_text("a file in the folder's place")
    keeper.follow(vehicle, memory)
    assert (keeper.take(), keeper.fault) == (None, "site memory cannot be saved")
    (tmp_path / "sites").unlink()
    keeper.close()
    assert (keeper.fault, kept(tmp_path)) == (None, [2])
