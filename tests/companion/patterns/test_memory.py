"""What is learnt, within which limits, and how it is stored."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from companion import InputError, TrafficPatterns
from companion.geodesy import LocalFrame
from companion.patterns import storage
from companion.patterns.learner import Learner
from companion.patterns.memory import DAY, MOST_POINTS, PERIOD, Memory, Passage
from tests.companion.patterns.circuits import (
    chance_of_the_turn,
    futures,
    later,
    learnt,
    memory_of,
    path,
    reports,
    traffic,
)

HOME = (60.0, 8.0, 400.0)
NOISE = np.random.default_rng(0).normal(0.0, 40.0, path().shape)


def test_a_passage_follows_the_aircraft_and_leaves_out_a_wild_report():
    positions = path()
    positions[50] += 9000.0, 0.0, 0.0
    (passage,) = memory_of(reports("N1", 0.0, positions)).passages
    np.testing.assert_allclose(passage.points, path()[::2], atol=3.0)


@pytest.mark.parametrize(
    ("positions", "more"),
    [
        (path(), {"altitude_known": False}),
        (path(), {"levels": [(0, 0), (-47, -47)]}),
        (path(), {"accuracy": 185.0}),
        (path(), {"kind": "drone"}),
        (path() + NOISE * (1, 1, 0), {}),
        (path() + NOISE * (0, 0, 1), {}),
        (path() - (0.0, 0.0, 3000.0), {}),
        (path(north=40e3), {}),
        (path()[:15], {}),
    ],
    ids=["no altitude", "levels", "stated", "drone", "noisy", "bouncing", "high", "far", "brief"],
)
def test_what_teaches_nothing(positions, more):
    assert memory_of(reports("N1", 0.0, positions, **more)).passages == []


def test_a_recording_is_not_learnt_twice():
    once = memory_of(traffic(3))
    assert len(memory_of(traffic(3), once).passages) == len(once.passages) == 3


def test_another_flight_with_the_same_id_and_times_is_learnt():
    first, other = (reports("a0", 0.0, path(turn=turn)) for turn in (90.0, -90.0))
    assert len(memory_of(other, memory_of(first)).passages) == 2
    assert Learner(memory_of(first)).known_of(reports("a0", 0.0, path(north=30.0))) == []


def test_a_clock_that_starts_again_loses_nothing():
    memory = memory_of(later(traffic(3), 1.7e9) + traffic(3, name="M{}"))
    assert len(memory.passages) == 6
    assert memory.table.freshness.min() > 0.99


def test_old_traffic_fades_and_is_then_forgotten():
    old = traffic(4)
    new = traffic(4, lambda seed: path(seed, turn=-90.0), name="M{}")
    at_once = chance_of_the_turn(learnt(old + later(new, DAY)))
    assert chance_of_the_turn(learnt(old + later(new, 110.0 * DAY))) < 0.7 * at_once
    assert memory_of(old).aged(366.0 * DAY).passages == []


def test_a_full_memory_drops_the_oldest_and_fits_its_file():
    rng = np.random.default_rng(0)
    shapeless = (rng.integers(-25_000, 25_000, (500, 3), np.int16) for _ in range(400))
    passages = [Passage(points, n * PERIOD / 4, n, n) for n, points in enumerate(shapeless)]
    memory = Memory().with_passages(passages)
    assert [each.aircraft for each in memory.passages] == list(range(100, 400))
    assert len(memory.table.points) == MOST_POINTS
    assert len(storage.packed(memory)) < 1e6


def test_endless_new_addresses_take_no_more_room():
    learner = Learner()
    for number in range(3000):
        learner.hear(reports(f"X{number}", 2.0 * number, path()[:1])[0])
    assert len(learner._followed) <= 64
    assert len(learner._numbers) <= 1024


def test_a_saved_memory_forecasts_the_same_and_names_nobody(tmp_path):
    patterns = learnt(traffic(name="SECRET{}"))
    patterns.save(file := tmp_path / "new folder" / "site")
    with np.load(file) as archive:
        assert all(archive[name].dtype.kind in "if" for name in archive.files)
        assert archive["version"] == 1
    again = TrafficPatterns.load(file)
    np.testing.assert_allclose(futures(again).paths, futures(patterns).paths, atol=0.01)


def test_a_file_of_version_1_opens_whole():
    file = Path(__file__).parents[2] / "data" / "site-v1.npz"
    memory = storage.read(file)
    assert (memory.origin, [len(each.points) for each in memory.passages]) == (HOME, [95] * 4)
    assert chance_of_the_turn(TrafficPatterns.load(file)) > 0.6


def test_the_pattern_stays_in_its_place_when_home_moves(tmp_path):
    learnt(traffic(), HOME).save(file := tmp_path / "site.npz")
    moved = LocalFrame(*HOME).to_geodetic((-2000.0, 9000.0, -120.0))
    there = [LocalFrame(*moved).to_local(*LocalFrame(*HOME).to_geodetic(p)) for p in path()]
    found = futures(TrafficPatterns.load(file, moved), positions=there)
    assert found.weights @ (np.linalg.norm(found.paths[:, -1] - there[149], axis=1) < 600.0) > 0.7
    with pytest.raises(InputError, match=r"learnt at 60\.0000, 8\.0000, over 15 km from home"):
        TrafficPatterns.load(file, (61.0, 8.0, 400.0))


def flipped(data):
    return data[:900] + bytes([data[900] ^ 1]) + data[901:]


def inconsistent(data):
    memory = storage.unpacked(data, "")
    stub = memory.passages[0]._replace(points=memory.passages[0].points[:1])
    return storage.packed(replace(memory, periods={0: (stub,)}))


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-40], flipped, inconsistent]
)
def test_a_damaged_file_gives_a_warning_and_a_fresh_start(tmp_path, damage):
    damaged = damage(storage.packed(memory_of(traffic())))
    (file := tmp_path / "site.npz").write_bytes(damaged)
    with pytest.warns(RuntimeWarning, match=r"site\.npz: damaged"):
        patterns = TrafficPatterns.load(file)
    assert chance_of_the_turn(patterns) < 0.1


def test_a_missing_file_or_a_later_version_is_an_error(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        TrafficPatterns.load(file := tmp_path / "site.npz")
    np.savez(file, version=2)
    with pytest.raises(InputError, match="version 2, and this program reads 1"):
        TrafficPatterns.load(file)


def test_a_save_that_never_reaches_the_disk_leaves_the_old_file(tmp_path, monkeypatch):
    learnt(traffic(2)).save(file := tmp_path / "site.npz")

    def cut(descriptor):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(os, "fsync", cut)
    with pytest.raises(InputError, match="Input/output error"):
        learnt(traffic(5)).save(file)
    assert len(storage.read(file).passages) == 2
    assert list(tmp_path.iterdir()) == [file]
