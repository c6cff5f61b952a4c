"""Approaches that are changed to leave a site's pattern."""

import json

import numpy as np
import pytest

from companion.errors import InputError
from sitl.commands import learn
from sitl.site import departures
from sitl.site.departures import Departure
from sitl.traffic.tracks import RecordedTrack
from tests.companion.patterns.circuits import TURN, path, reports
from tests.sitl.recordings import recording

LEVEL_FOR = 60  # s before the made-up circuit begins


def approach(seed=0, turn=90.0):
    """It flies east at 300 m, starts down at 3 m/s, and then turns south."""
    circuit = path(seed, turn)
    lead_in = circuit[0] - np.outer(np.arange(LEVEL_FOR, 0, -1), (0.0, 45.0, 0.0))
    positions = np.concatenate([lead_in, circuit])
    since_turn = np.arange(len(positions)) - LEVEL_FOR - TURN
    positions[:, 2] = -np.interp(since_turn, (-25, 70), (300.0, 15.0))
    return positions


def found(positions):
    track = RecordedTrack("a", "crewed", np.arange(float(len(positions))), positions)
    return list(departures.approaches([track]))


def at_the_site(departure, index=0):
    """Returns where it is each second, in the frame of the recording. It meets at 100 s."""
    encounter, _ = departures.draw(departure, index, found(approach()))
    places = encounter.intruder.positions(np.arange(141.0))
    assert places[100] == pytest.approx((100.0 * encounter.speed, 0.0, -encounter.height), abs=0.1)
    return np.array([encounter.placement.to_memory(place) for place in places])


def off_the_pattern(place):
    return np.hypot(*(approach() - place)[:, :2].T).min()


@pytest.mark.parametrize("index", range(3))
def test_each_kind_leaves_the_pattern_in_its_own_way(index):
    no_turn, early, around, steeper, other = (at_the_site(each, index) for each in Departure)
    assert np.ptp(no_turn[:, 0]) < 100.0
    assert early[100, 1] < approach()[-1, 1] - 500.0
    assert around[100, 2] < around[60, 2] - 30.0
    assert off_the_pattern(steeper[100]) < 30.0
    assert steeper[100, 0] > approach()[LEVEL_FOR + TURN + 54, 0] + 300.0
    assert off_the_pattern(other[20]) > 1000.0


def test_a_straight_approach_cannot_miss_a_turn():
    assert departures.draw(Departure.NO_TURN, 0, found(approach(turn=0.0))) is None


def test_the_command_flies_each_kind_with_the_memory_and_without(tmp_path, capsys):
    day = [each for n in range(6) for each in reports(f"N{n}", 700.0 * n, approach(n + 1))]
    known = recording(tmp_path / "day.csv", day)
    new = recording(tmp_path / "new.csv", reports("new", 0.0, approach()))
    learn.command([known], check=[new], departures=1, processes=1, as_json=True)
    check = json.loads(capsys.readouterr().out)["check"]
    for result in check.values():
        assert list(result["departures"]) == [each.value for each in Departure]
        for tally in result["departures"].values():
            assert (tally["collision_courses"], tally["collisions"]) == (1, 0)
        assert result["departures"]["no_turn"]["separation_losses"] == 0


def test_traffic_that_never_lands_is_refused(tmp_path):
    level = recording(tmp_path / "level.csv", reports("new", 0.0, path()))
    with pytest.raises(InputError, match="--departures: the files of --check hold no approach"):
        learn.command([level], check=[level], departures=1, processes=1)
