"""`train-prior --tracks`."""

import json

import numpy as np
import pytest

from companion import Config, InputError
from sitl.evaluation.scoring import Trial, score
from sitl.prior import recorded
from sitl.traffic.tracks import RecordedTrack
from tests.helpers import cli, cli_json

TIMES = np.arange(0.0, 240.0, 0.5)


def shuttle(number):
    """It flies to and fro on a line, at 6 m/s for 14 s each way."""
    rng = np.random.default_rng(number)
    speeds = 6.0 * np.tanh(4.0 * np.sin(np.pi * TIMES / 14.0 + rng.uniform(0.0, 6.0)))
    angle = rng.uniform(0.0, 6.0)
    path = np.outer(0.5 * np.cumsum(speeds), (np.cos(angle), np.sin(angle), 0.0))
    return RecordedTrack(
        f"d{number}", "drone", TIMES, rng.normal(path + np.array((0, 0, -40)), 0.1)
    )


def written(tracks, folder):
    folder.mkdir()
    for each in tracks:
        rows = np.column_stack([each.times, each.positions])
        np.savetxt(
            folder / f"{each.id}.csv", rows, "%.2f", ",", header="t,north,east,down", comments=""
        )
    return "--tracks", folder, "--kind", "drone"


def test_a_fleets_route_is_learnt_and_other_aircraft_are_not_forgotten(tmp_path):
    tracks = written(map(shuttle, range(6)), tmp_path / "fleet")
    out = tmp_path / "new.npz"
    result = cli_json("npvo-sitl", "train-prior", *tracks, "--out", out)
    errors = {
        (each["flights"], each["kind"]): each["after"]["error_m"] / each["before"]["error_m"]
        for each in result["scores"]
    }
    assert errors.pop(("held back", "drone")) < 0.6
    assert len(errors) == 2 and max(errors.values()) <= 1.05
    assert min(each["after"]["coverage"] for each in result["scores"]) >= 0.95
    before, after = (
        score(Trial(shuttle(9), "prior", Config(prediction={"weights": weights}), end=90.0)).error
        for weights in (None, str(out))
    )
    assert after < 0.6 * before


def test_weights_that_are_worse_on_the_flights_held_back_are_not_written(tmp_path):
    """Each flight that is trained on turns back, and the one that is held back never does."""
    flights = [shuttle(number) for number in range(5)]
    (held,) = recorded.divided(flights, np.random.default_rng(0))[1]
    straight = np.outer(6.0 * TIMES, (1.0, 0.0, 0.0))
    flights = [
        RecordedTrack(t.id, t.kind, TIMES, straight) if t.id == held.id else t for t in flights
    ]
    (out := tmp_path / "kept.npz").write_text("old")
    options = *written(flights, tmp_path / "fleet"), "--out", out, "--steps", 40, "--sequences", 60
    result = json.loads(cli("npvo-sitl", "train-prior", *options, "--json", code=1).stdout)
    assert result["weights"] is None and out.read_text() == "old"


def test_flights_end_at_gaps_and_jumps_and_a_copy_is_never_on_both_sides():
    whole = shuttle(0)
    times = np.where(TIMES < 80.0, TIMES, TIMES + 60.0)
    positions = whole.positions + 900.0 * (TIMES >= 160.0)[:, None]
    broken = RecordedTrack("a", "drone", times, positions)
    training, held = recorded.divided([broken, broken], np.random.default_rng(0))
    flights = [*training, *held]
    assert (len(training), len(held)) == (4, 1)
    assert sum(len(each.times) for each in flights) == len(TIMES)
    assert max(np.abs(np.diff(each.positions, axis=0)).max() for each in flights) < 5.0
    assert max(np.diff(each.times).max() for each in flights) == 0.5


def test_too_little_flight_is_refused():
    short = RecordedTrack("a", "drone", TIMES[:100], shuttle(0).positions[:100])
    with pytest.raises(InputError, match="too little flight"):
        recorded.divided([short], np.random.default_rng(0))
