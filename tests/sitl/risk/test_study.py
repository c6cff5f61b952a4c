"""`npvo-sitl risk`, from the model file to the report."""

import json
import os
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from companion import Config, InputError
from sitl.commands import risk
from sitl.risk.model_file import read_model
from sitl.risk.outcomes import Study, fly_encounter
from sitl.risk.ownship import Work
from sitl.risk.surveillance import ERRORS
from sitl.site.route import Route
from tests.sitl.risk.models import written

FLAT = Config(airspace={"terrain": "flat"})
MISSION = "QGC WPL 110\n" + "".join(
    f"{number}\t0\t{3 * bool(number)}\t16\t0\t0\t0\t0\t{latitude}\t8.0\t{height}\t1\n"
    for number, (latitude, height) in enumerate([(47.0, 400), (47.0, 50), (47.004, 70)])
)


def study(tmp_path, config=FLAT, speed=None):
    work = Work.straight(config, 90.0, speed)
    return Study((read_model(written(tmp_path)),), config, work, ERRORS["clean"], 0)


def called(capsys, tmp_path, **options):
    risk.command([written(tmp_path)], as_json=True, flat=True, **options)
    out, err = capsys.readouterr()
    return json.loads(out), err


COLLISION = 8  # the number of an encounter in which the aircraft passes 26 m from a hover


def test_the_app_avoids_a_collision_that_holding_does_not(tmp_path):
    methods = "none", "hold", "descend", "default"
    none, hold, descend, app = fly_encounter(study(tmp_path, speed=0.0), (COLLISION, methods))
    assert none.nmac and hold.nmac and not (descend.nmac or app.well_clear_lost)
    assert descend.detour == pytest.approx(78.5, abs=2.0)  # down to the floor
    assert none.effort == 0.0 < app.effort
    assert none.weight == app.weight > 0.0
    assert not any(each.airspace_broken for each in (descend, app))


def test_the_users_envelope_is_flown_but_the_standard_cylinders_judge(tmp_path):
    tight = {"max_detour": 40.0, "floor": 85.0, "ceiling": 95.0}
    small = {"separation_horizontal": 160.0, "separation_vertical": 31.0}
    config = FLAT.changed({"airspace": tight, "crewed": small, "prediction": {"online": False}})
    (app,) = fly_encounter(study(tmp_path, config, 0.0), (COLLISION, ["default"]))
    assert app.manoeuvred and app.well_clear_lost and app.detour < 40.0


def test_a_mission_is_met_anywhere_along_it_and_in_both_directions():
    route = Route(((0.0, 0.0, -50.0), (300.0, 0.0, -50.0), (300.0, 200.0, -50.0)), (10.0, 2.0))
    rng, work = np.random.default_rng(0), Work.along(route)
    flights = [work.draw(rng)[1] for _ in range(500)]
    assert route.distances(np.array([each.start for each in flights])).max() < 1e-6
    assert np.mean([each.start[1] > 0.0 for each in flights]) == pytest.approx(10 / 13, abs=0.05)
    assert {(each.goal[:2], each.speed) for each in flights} == {
        ((300.0, 0.0), 10.0),
        ((300.0, 200.0), 2.0),
        ((300.0, 0.0), 2.0),
        ((0.0, 0.0), 10.0),
    }


def test_the_report_gives_the_ratios_their_limits_and_what_they_rest_on(tmp_path, capsys):
    (mission := tmp_path / "mission.waypoints").write_text(MISSION)
    models = [written(tmp_path, name=name) for name in ("small.txt", "<b>.txt")]
    risk.command(models, encounters=2, errors="Worst", mission=mission, methods="hold", processes=1)
    assert "no approval" in capsys.readouterr().out
    page = (tmp_path / "out" / "risk" / "report.html").read_text()
    for words in (
        "This is not an approval",
        "second-hand",
        "<td>0.18</td>",
        "10,000 encounters or more",
        "flies its mission to and fro, at 5 m/s and 50 to 70 m",
        "75.6 m",
        "at most 30 m below the route",
        read_model(models[0]).sha256,
        "max_detour = 800",
        "&lt;b&gt;",
    ):
        assert words in page
    assert "<b>" not in page
    results = json.loads((tmp_path / "out" / "risk" / "summary.json").read_text())["results"]
    assert [(each["model"], each["encounters"]) for each in results] == [
        ("all", 2),
        ("small", 1),
        ("<b>", 1),
    ]


def test_a_worker_may_die_and_a_run_may_be_resumed(scheduler, tmp_path, capsys):
    from distributed import Client

    def kill_a_busy_worker():
        while not (busy := [name for name, tasks in client.processing().items() if tasks]):
            time.sleep(0.02)
        os.kill(processes[busy[0]], signal.SIGKILL)

    small = {"encounters": 3, "methods": "hold", "out": tmp_path / "risk"}
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        processes = client.run(os.getpid)
        threading.Thread(target=kill_a_busy_worker, daemon=True).start()
        on_dask, _ = called(capsys, tmp_path, scheduler=scheduler, **small)
        assert len(client.nthreads()) == 1
    whole = (file := tmp_path / "risk" / "outcomes.jsonl").read_bytes()
    file.write_bytes(b"\n".join(whole.split(b"\n")[:3])[:-20])  # in the middle of an encounter
    resumed, progress = called(capsys, tmp_path, processes=1, **small)
    assert (resumed, file.read_bytes()) == (on_dask, whole)
    assert progress.splitlines() == [f"Flying: {count} of 6" for count in range(2, 7)]
    with pytest.raises(InputError, match="another seed, traffic, settings or program"):
        called(capsys, tmp_path, errors="worst", **small)


def test_a_model_with_no_aircraft_near_the_vehicle_gives_no_weight(tmp_path, monkeypatch):
    monkeypatch.setattr("sitl.risk.encounters.MOST_BATCHES", 1)
    high = replace(study(tmp_path), work=Work((900.0, 900.0), (0.0, 0.0)))
    assert [each.weight for each in fly_encounter(high, (0, ["none", "default"]))] == [0.0, 0.0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"errors": "poor"}, "--errors must be clean or worst"),
        ({"methods": "none"}, "needs one besides none"),
        ({"methods": "decend"}, "did you mean 'descend'"),
        ({"speed": 13.0}, "--speed must be 0 to vehicle.max_speed"),
        ({"height": 130.0}, "outside airspace.floor and airspace.ceiling"),
        ({"height": 50.0, "mission": "any.plan"}, "a mission has its own heights"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, capsys, options, cause):
    with pytest.raises(InputError, match=cause):
        called(capsys, tmp_path, **options)
