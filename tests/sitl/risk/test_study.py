"""`npvo-sitl risk`, from the model file to the report."""

import hashlib
import json
import os
import signal
import threading
import time
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np
import pytest

from companion import Config, InputError
from sitl.commands import risk
from sitl.risk import settings
from sitl.risk.model_file import read_model
from sitl.risk.outcomes import Study, fly_encounter
from sitl.risk.ownship import Cruise
from sitl.risk.sensor import Sensor, Watch
from sitl.risk.surveillance import ERRORS
from tests.sitl.risk.models import written

FLAT = Config(airspace={"terrain": "flat"})
MISSION = "QGC WPL 110\n" + "".join(
    f"{number}\t0\t{3 * bool(number)}\t16\t0\t0\t0\t0\t{latitude}\t8.0\t{height}\t1\n"
    for number, (latitude, height) in enumerate([(47.0, 400), (47.0, 50), (47.004, 70)])
)


def study(tmp_path, config=FLAT, speed=None):
    work = Cruise.within(config, 90.0, speed)
    return Study((read_model(written(tmp_path)),), config, work, ERRORS["clean"], 0)


def called(capsys, tmp_path, **options):
    risk.command([written(tmp_path)], as_json=True, flat=True, **options)
    out, err = capsys.readouterr()
    return json.loads(out), err


COLLISION = 2  # the number of an encounter in which the aircraft would hit a hover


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


@pytest.mark.parametrize(
    "change",
    [{"reach": 300.0}, {"config": FLAT.changed({"traffic": {"max_range": 300.0}})}],
    ids=["stated", "configured"],
)
def test_an_aircraft_that_is_heard_too_late_is_not_kept_well_clear_of(tmp_path, change):
    (app,) = fly_encounter(replace(study(tmp_path, speed=0.0), **change), (COLLISION, ["default"]))
    assert app.well_clear_lost


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('flight.mode = "advise"', 'flight.mode is "advise"'),
        ('flight = {mode = "navigate", goals = [[0, 0, -20]]}', 'flight.mode is "navigate"'),
        ('prediction.backend = "torch"', "prediction.backend"),
        ("airspace.zones = [{inclusion = true, center = [0, 0], radius = 90}]", "airspace.zones"),
        ("traffic.autopilot_silent_after = 0", "traffic.autopilot_silent_after is 0"),
        ("", "is empty"),
    ],
)
def test_a_setting_that_cannot_be_flown_is_refused_by_name(tmp_path, capsys, text, cause):
    (config := tmp_path / "my.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        called(capsys, tmp_path, config=config)


def test_every_setting_is_either_flown_or_accounted_for():
    known = {*settings.FLOWN, *(name for names in settings.ASSUMED.values() for name in names)}
    for table, keys in Config().model_dump().items():
        assert table in known or {f"{table}.{key}" for key in keys} <= known, table


def test_the_report_gives_the_ratios_their_limits_and_what_they_rest_on(tmp_path, capsys):
    (mission := tmp_path / "mission.waypoints").write_text(MISSION)
    models = [written(tmp_path, name=name) for name in ("small.txt", "<b>.txt")]
    (config := tmp_path / "my.toml").write_text(
        'traffic.max_range = 9000\npage.password = "meadow"'
    )
    stated = {"operator": "<b>Aerial & Co", "aircraft": "X500", "lost_links": 0.5}
    stated |= {"errors": "Worst", "mission": mission, "config": config, "reach": 20_000.0}
    risk.command(models, encounters=2, methods="hold", processes=1, **stated)
    assert "no approval" in capsys.readouterr().out
    page = (tmp_path / "out" / "risk" / "report.html").read_text()
    for words in (
        "This is not an approval",
        "second-hand",
        "<td>0.18</td>",
        "10,000 encounters or more",
        "flies the mission mission.waypoints, from its take-off to its landing",
        "&lt;b&gt;Aerial &amp; Co",
        "X500",
        str(datetime.now(timezone.utc).year),
        hashlib.sha256(config.read_bytes()).hexdigest(),
        "heard within 9,000 m",
        "lost 0.5 times in an hour",
        "The last 1.5 m of a landing",
        "75.6 m",
        "at most 30 m below the route",
        read_model(models[0]).sha256,
        "max_detour = 800",
        "&lt;b&gt;",
    ):
        assert words in page
    assert "<b>" not in page
    assert "meadow" not in page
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
    high = replace(study(tmp_path), work=Cruise((900.0, 900.0), (0.0, 0.0)))
    assert [each.weight for each in fly_encounter(high, (0, ["none", "default"]))] == [0.0, 0.0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"errors": "poor"}, "--errors must be clean or worst"),
        ({"methods": "none"}, "needs one besides none"),
        ({"methods": "decend"}, "did you mean 'descend'"),
        ({"reach": 0.0}, "--range must be"),
        ({"lost_links": float("nan")}, "--lost-links must be"),
        ({"speed": 13.0}, "--speed must be 0 to vehicle.max_speed"),
        ({"height": 130.0}, "outside airspace.floor and airspace.ceiling"),
        ({"height": 50.0, "mission": "any.plan"}, "a mission has its own heights"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, capsys, options, cause):
    with pytest.raises(InputError, match=cause):
        called(capsys, tmp_path, **options)


def test_a_sensor_is_judged_by_its_own_limits_and_at_other_reaches(tmp_path, capsys):
    file = tmp_path / "sensor.toml"
    file.write_text("reach = 4000\nbearing_error = 0.5\nelevation_error = 0.5\nfalse = 1")
    options = {"methods": "default", "height": 90.0, "speed": 0.0, "processes": 1}
    options |= {"encounters": COLLISION + 1, "out": tmp_path / "out"}
    result, _ = called(capsys, tmp_path, sensor=str(file), reaches="100", **options)
    assert result["limits"] == {"nmac": 0.30, "well_clear": 0.50}
    near, far = result["reaches"]
    assert (near["reach"], far["reach"]) == (100, 4000)
    assert near["nmac"]["events"] > far["nmac"]["events"] == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert "No aircraft sends anything" in page and "ADS-B" not in page


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensor": "sonar"}, "radar, camera or a file"),
        ({"sensor": "radar", "reach": 500.0}, "are of ADS-B"),
        ({"sensor": "radar", "reaches": "1,far"}, "numbers of metres"),
        ({"reaches": "500"}, "needs a --sensor"),
    ],
)
def test_a_sensors_options_are_checked(tmp_path, capsys, options, cause):
    with pytest.raises(InputError, match=cause):
        called(capsys, tmp_path, **options)


def test_a_sensor_has_its_errors_its_misses_and_its_view():
    camera = Sensor.named("camera").model_copy(update={"missed": 0.2, "width": 90.0})
    path = np.tile((0.0, 1000.0, -60.0), (2, 1))
    watch = Watch(camera, np.arange(2.0), path, np.random.default_rng(0))
    assert not any(watch.scan(0.0, (0.0, 0.0, -60.0), 0.0)[0] for _ in range(20))
    scans = [watch.scan(0.0, (0.0, 0.0, -60.0), 90.0)[0] for _ in range(3000)]
    errors = np.array([each.report.position for found in scans for each in found]) - path[0]
    assert len(errors) == pytest.approx(2400, rel=0.05)
    assert errors.std(axis=0) == pytest.approx((2.0, 100.0, 2.0), rel=0.15)
    assert np.corrcoef(errors[1:, 1], errors[:-1, 1])[0, 1] == pytest.approx(0.78, abs=0.05)
