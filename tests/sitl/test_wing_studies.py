"""The risk study, the campaign and the site study, flown with a wing."""

import json

import pytest

from companion import InputError
from sitl.commands import risk
from tests.helpers import cli_json
from tests.sitl.risk import models
from tests.sitl.risk.test_study import MISSION
from tests.sitl.test_site import crossing
from tests.sitl.track_files import written

either_wing = pytest.mark.parametrize("airframe", ["vtol", "plane"])


@either_wing
@pytest.mark.parametrize("on_a_mission", [False, True])
def test_the_risk_study_flies_a_wing_and_says_so(tmp_path, capsys, airframe, on_a_mission):
    (mission := tmp_path / "mission.waypoints").write_text(MISSION)
    options = {"airframe": airframe, "mission": mission if on_a_mission else None}
    risk.command(
        [models.written(tmp_path)], encounters=3, processes=1, flat=True, as_json=True, **options
    )
    results = json.loads(capsys.readouterr().out)["results"]
    assert {(each["method"], each["airspace_broken"]) for each in results} == {("default", 0)}
    assert airframe in (tmp_path / "out" / "risk" / "report.html").read_text().lower()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"airframe": "rover"}, "must be multicopter, vtol or plane"),
        ({"airframe": "plane", "speed": 0.0}, "must be 8 to 40 m/s"),
        ({"airframe": "vtol", "methods": "hold"}, "a vehicle that can stop"),
    ],
)
def test_what_a_wing_cannot_fly_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        risk.command([models.written(tmp_path)], **options)


def test_the_site_study_flies_a_wing_along_its_line(tmp_path):
    file = written(tmp_path / "a.csv", crossing(60, range(-60, 41), east=1200.0))
    options = "--line", "0,0,0,3000", "--airframe", "plane", "--workers", "1"
    result = cli_json("npvo-sitl", "site", file, *options)
    assert result["collisions"] == {"with_avoidance": 0, "without_avoidance": 1}


def test_a_campaign_flies_a_wing_past_a_drone(tmp_path):
    file = written(tmp_path / "a.csv", crossing(100, range(-100, 101), speed=4.0))
    options = "--airframe", "vtol", "--kind", "drone", "--encounters", "4", "--workers", "1"
    result = cli_json("npvo-sitl", "campaign", file, *options)
    collisions = {each["method"]: each["collisions"] for each in result["results"]}
    assert collisions == {"none": 2, "default": 0}
