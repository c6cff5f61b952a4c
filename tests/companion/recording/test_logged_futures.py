"""The futures in the log, and the maps of risk that the report makes of them."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from companion import Config, Ownship, Report
from companion.model import Futures
from companion.planning.default import DefaultPlanner
from companion.recording import journal, packing
from companion.recording.reader import Log
from companion.recording.summary import summarise
from companion.recording.velocity_maps import LEVEL_CELLS
from tests.in_flight import InFlight


def logged(easts):
    """What the avoider saw of drones that fly south along those lines, and what it wrote."""
    written = {}
    sink = SimpleNamespace(write=lambda topic, _, entry: written.update({topic: entry}))
    avoider = InFlight()
    for time in range(6):
        for east in easts:
            avoider.observe(
                Report(str(east), time, (90 - 8 * time, east, -60), (-8, 0, 0), "drone")
            )
    avoider.run_batch("forecast")
    situation = avoider.assess(Ownship(5.0, (0, 0, -60), (0, 0, 0)), (0, 0, 0))
    journal.Observer(Config(), sink)._decision(SimpleNamespace(time=5.0, wing=None), situation)
    return {o.id: o for o in avoider.obstacles}, json.loads(json.dumps(written["forecasts"]))


@pytest.mark.parametrize(("kind", "size"), [("drone", 10.0), ("crewed", 900.0), ("drone", 9e4)])
def test_packed_futures_come_back_within_half_a_step(kind, size):
    rng = np.random.default_rng(0)
    paths, weights = rng.normal(5000.0, size, (40, 16, 3)), rng.dirichlet(np.ones(40))
    entry = packing.packed(Futures(np.arange(16.0), paths, weights), kind)
    back = packing.unpacked(entry, np.arange(16.0))
    np.testing.assert_allclose(back.paths, paths, rtol=0.0, atol=0.501 * entry["step"])
    np.testing.assert_allclose(back.weights, weights, rtol=1e-5)
    assert entry["step"] == packing.STEP[kind] or size > 1e4


def test_the_few_that_are_drawn_are_chosen_by_weight():
    futures = Futures(np.zeros(1), np.arange(9.0).reshape(3, 1, 3), np.array([0.74, 0.01, 0.25]))
    assert packing.few(futures, 4).paths[:, 0, 0].tolist() == [0.0, 0.0, 0.0, 6.0]


def test_the_first_threats_are_logged_with_all_their_futures():
    obstacles, entry = logged([0, 2, 4, 6, 8])
    whole = [each.get("futures", {}).get("whole") for each in entry["aircraft"]]
    assert whole == [True, True, True, False, None]
    for each in entry["aircraft"][:3]:
        seen, back = obstacles[each["id"]], packing.unpacked(each["futures"], each["times"])
        np.testing.assert_allclose(back.paths, seen.futures.paths, atol=0.051)
        np.testing.assert_allclose(back.weights, seen.futures.weights, rtol=1e-5)
        assert each["spread"] == pytest.approx(seen.spread, abs=0.01)


def test_quiet_flight_logs_a_dozen_paths_and_none_out_of_reach():
    _, entry = logged([300, 9000])
    near, far = entry["aircraft"]
    assert len(packing.unpacked(near["futures"], near["times"]).paths) == 12
    assert len(json.dumps(near["futures"])) < 2000
    assert (entry["threats"], "futures" in far) == ([], False)


def test_the_npvo_is_where_the_drawn_risk_passes_the_tolerance(log):
    summary = summarise(Log(log))
    tolerance = DefaultPlanner(Log(log).config).tolerances[0]
    moment = max(summary["snapshots"], key=lambda moment: len(moment["npvo"]["level"]["inside"]))
    risk, inside = (
        np.array([[int(digit, 36) for digit in row] for row in moment["npvo"]["level"][name]])
        for name in ("risk", "inside")
    )
    assert risk.shape == inside.shape == (LEVEL_CELLS, LEVEL_CELLS)
    assert risk[inside == 0].max() <= round(35 * tolerance**0.5) <= risk[inside == 1].min()
    moment = max(summary["snapshots"], key=lambda moment: moment["risk"])
    assert moment["npvo"]["holds_desired"]
    assert max(summary["risk"][1]) >= 100.0 * moment["risk"] - 0.02 > 100.0 * tolerance


def test_under_strict_the_npvo_is_that_of_the_ellipsoids(log):
    strict = Log(log)
    strict.config = strict.config.changed({"planning": {"policy": "strict"}})
    pairs = zip(summarise(Log(log))["snapshots"], summarise(strict)["snapshots"], strict=True)
    moments = max(pairs, key=lambda pair: len(pair[0]["npvo"]["level"]["inside"]))
    assert [moment["by_ellipsoids"] for moment in moments] == [False, True]
    by_futures, by_ellipsoids = (moment["npvo"]["level"] for moment in moments)
    # The two policies cut the futures into different segments, which moves a few cells by a step.
    steps = [
        np.frombuffer("".join(m["risk"]).encode(), np.uint8) for m in (by_futures, by_ellipsoids)
    ]
    assert np.mean(steps[0] == steps[1]) > 0.9
    assert by_ellipsoids["inside"] not in ([], by_futures["inside"])
