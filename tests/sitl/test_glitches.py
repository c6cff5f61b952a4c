from dataclasses import replace

import numpy as np
import pytest

from companion import Config
from sitl.campaign.encounters import draw
from sitl.campaign.ledger import Ledger
from sitl.scenarios import scenario
from sitl.traffic import glitches
from sitl.traffic.tracks import RecordedTrack, read_all

TIMES = np.arange(50.0)
LEVEL = np.outer(TIMES, (8.0, 6.0, 0.0))
# When each track's notes say that its recorder went wrong.
LISTED = {
    "airplane_05": [("altitude", 554.0)],
    "glider_01": [("altitude", 131.0)],
    "glider_02": [("altitude", 372.0), ("altitude", 638.0)],
    "multirotor_05": [("position", 130.0), ("position", 138.5)],
    "paraglider_03": [("position", 16.0), ("position", 17.0)],
}


def spoiled(samples, values):
    positions = LEVEL.copy()
    positions[samples] = values
    return RecordedTrack("spoiled", "drone", TIMES, positions)


@pytest.mark.parametrize(
    "track",
    [
        spoiled(slice(20, 30), LEVEL[20]),
        spoiled((20, 2), 2000.0),
        spoiled(20, (900.0, 0.0, 0.0)),
    ],
    ids=["freeze", "altitude spike", "position spike"],
)
def test_the_flight_under_a_glitch_is_recovered(track):
    np.testing.assert_allclose(glitches.repaired(track).positions, LEVEL)


def test_a_lasting_step_becomes_a_gentle_climb():
    truth = glitches.repaired(spoiled((slice(25, None), 2), -100.0)).positions
    assert np.abs(np.diff(truth[:, 2])).max() < 10.0
    assert (truth[0, 2], truth[-1, 2]) == (0.0, -100.0)
    np.testing.assert_array_equal(truth[:, :2], LEVEL[:, :2])


def test_in_real_tracks_it_finds_the_listed_glitches_and_no_others(shared_data):
    for track in read_all([shared_data / "tracks"]):
        found, listed = glitches.find(track), LISTED.get(track.id, [])
        covers = np.array(
            [[g.part == part and g.start < at < g.end for g in found] for part, at in listed]
        )
        assert bool(found) == bool(listed), track.id
        assert not listed or (covers.any(axis=0).all() and covers.any(axis=1).all()), track.id
        assert not glitches.find(glitches.repaired(track)), track.id


def test_a_glitch_is_in_the_reports_and_the_failure_file_but_not_in_the_truth(tmp_path):
    encounter = draw(0, 0, Config(), [spoiled((20, 2), 2000.0)])
    intruder = encounter.intruder
    reports = intruder.reports(encounter.duration, 0)
    assert np.ptp(intruder.positions(TIMES)[:, 2]) == 0.0
    assert np.ptp([report.position[2] for report in reports]) > 900.0

    clean = draw(0, 0, Config(), [RecordedTrack("spoiled", "drone", TIMES, LEVEL)])
    assert replace(encounter, intruder=intruder.model_copy(update={"glitch": None})) == clean

    Ledger(tmp_path, 0, Config(), []).keep_failure(encounter, Config())
    assert scenario.load(str(tmp_path / "failures" / "encounter-0.toml")).intruders == (intruder,)
