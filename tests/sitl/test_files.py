"""Tracks, missions and scenarios, as users save them."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from companion import InputError
from companion.files import read_toml
from sitl.bench.junit import Case, write_junit
from sitl.scenarios import scenario
from sitl.scenarios.missions import read_plan
from sitl.traffic.tracks import read_tracks

PLAIN = "t,id,north,east,down\n0,drone_1,0,0,-10\n1.5,drone_1,111.2,0,-12.5\n"


def written(tmp_path, text, name="a.csv", encoding="utf-8"):
    (path := tmp_path / name).write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        "Flight of 3 May\n\n"
        + PLAIN.replace("t,id,north,east,down", '"T", ID ,North (m),EAST_m,Down')
        + ",,,,\n\n",
        "id,time,down,north,east\ndrone_1,2025-03-01T13:00:01.5+01:00,-12.5,111.2,0\n"
        "drone_1,2025-03-01 12:00:00Z,-10,0,0\n",
        "Time,Name,Latitude,Longitude,Altitude (ft)\n0,drone_1,47,8,32.8084\n"
        "1.5,drone_1,47.0010003,8,41.0105\n",
        "t,id,lat,lon,alt\n[s],,°,degrees_east,(ft MSL)\n"
        "0,drone_1,47,8,32.8084\n1.5,drone_1,47.0010003,8,41.0105\n",
    ],
    ids=["crlf", "semicolons", "tabs", "title and case", "iso and order", "geodetic", "units"],
)
def test_a_track_reads_the_same(tmp_path, text, encoding):
    (track,) = read_tracks(written(tmp_path, text, encoding=encoding))
    assert (track.id, track.kind, np.diff(track.times).tolist()) == ("drone_1", "drone", [1.5])
    np.testing.assert_allclose(track.positions, [[0, 0, -10], [111.2, 0, -12.5]], atol=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: no column for"),
        (PLAIN.replace("east", "eats"), "line 1: no column for east"),
        (PLAIN.replace("id", "time"), "line 1: columns 1 and 2 could both be t"),
        (PLAIN.replace("north", "north (km)"), "line 1: the unit 'km'"),
        (PLAIN.replace("111.2", "111,2"), "line 3: 6 cells under 5 headings"),
        (PLAIN.replace("111.2", '"1,234"'), "line 3: north '1,234' is ambiguous"),
        (PLAIN.replace("111.2", "inf"), "line 3: north is 'inf'"),
        (PLAIN.replace("\n", "\ns,,km,km,m\n", 1), "line 2: the unit 'km' of north"),
        (
            PLAIN.replace("1.5", "01/02/2024"),
            "line 3: t is '01/02/2024', not seconds or an ISO time",
        ),
        (
            "t,lat,lon,alt_m\n0,473977420,85455940,5\n",
            "line 2: 473977420.0, 85455940.0 is not a latitude",
        ),
        ("t,id,north,east,down\n", "no positions"),
        ("t,id,lat,lon,alt\n0,a,47,8,1444\n", "line 1: alt may be in feet or in metres"),
        ("t,icao24,lat,lon,altitude\n0,a,47,8,1444\n", "line 1: altitude may be in feet"),
        ("t;lat;lon;alt (ft)\n0;47,5;8,25;1.444\n", "line 2: altitude '1.444' is ambiguous"),
        ("t;lat;lon;alt (ft)\n0;47.5;8.25;1,444\n", "line 2: altitude '1,444' is ambiguous"),
        ("t;n;e;d\n0;-2.400;0;-60\n", "line 2: north '-2.400' is ambiguous"),
        (PLAIN.replace("0,drone", '0,"drone'), "line 2: a quotation mark is not closed"),
        (PLAIN.replace("1.5", "#REF!"), "line 3: t is '#REF!'"),
        (PLAIN.replace("1.5", "0.0000174"), "drone_1: samples are under a millisecond apart"),
    ],
)
def test_a_wrong_track_gets_the_file_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(f"a.csv: {message}")):
        read_tracks(written(tmp_path, text))


@pytest.mark.parametrize("name", ["quoted", "fixedwing", "rowid"])
def test_an_ordinary_file_gives_one_airplane_on_its_true_path(shared_data, name):
    folder = shared_data / "faults" / "tracks"
    (track,), (plain,) = (read_tracks(folder / f"{each}.csv") for each in (name, "plain"))
    assert track.kind == "crewed"
    np.testing.assert_array_equal(track.positions[:, ::2], plain.positions[:, ::2])


def test_row_numbers_name_no_aircraft_and_a_files_name_gives_no_kind(tmp_path):
    rows = "".join(f"{2 * n},{n},N1,{n},0,-60\n" for n in range(5))
    (track,) = read_tracks(written(tmp_path, "id,t,callsign,n,e,d\n" + rows, "drone_site.csv"))
    assert (track.id, track.kind, len(track.times)) == ("N1", "crewed", 5)


def test_rows_with_missing_values_are_skipped_and_counted(tmp_path, capsys):
    text = PLAIN + "2,drone_1,,0,-12\n3,drone_1,5,NaN,-12\n4,,5,0,-12\n5,drone_1,7,0,-12\n"
    (track,) = read_tracks(written(tmp_path, text))
    assert track.times.tolist() == [0.0, 1.5, 5.0]
    assert (
        "skipped 3 rows with an empty or NaN cell, the first on line 4" in capsys.readouterr().err
    )


def test_aircraft_with_names_in_any_script_stay_apart(tmp_path):
    text = "t,id,north,east,down\n0,東京,0,0,0\n0,大阪,9,9,9\n0,Zoe\u0308,0,0,0\n1,Zo\u00eb,0,0,0\n"
    assert [track.id for track in read_tracks(written(tmp_path, text))] == [
        "東京",
        "大阪",
        "Zo\u00eb",
    ]


WPL = (
    "QGC WPL 110\r\n0\t1\t0\t16\t0\t0\t0\t0\t47\t8\t400\t1\r\n\r\n"
    "1\t0\t0\t16\t0\t0\t0\t0\t47,0010003\t8\t425\t1\r\n"
)
PLAN = {
    "mission": {
        "plannedHomePosition": [47, 8, 400],
        "items": [
            {
                "type": "SimpleItem",
                "command": 16,
                "frame": 3,
                "params": [0, 0, 0, None, 47.0010003, 8, 25],
            }
        ],
    },
    "geoFence": {"circles": [{"inclusion": False, "circle": {"center": [47, 8], "radius": 9}}]},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [WPL, json.dumps(PLAN)], ids=["wpl", "plan"])
def test_a_mission_reads_the_same(tmp_path, text, encoding):
    plan = read_plan(written(tmp_path, text, "mission", encoding))
    assert plan.stops == {0: pytest.approx((111.2, 0.0, -25.0), abs=0.02)}
    assert [(zone.inclusion, zone.radius) for zone in plan.zones] == [(False, 9.0)] * (text != WPL)


@pytest.mark.parametrize("name", ["jump.plan", "jump.waypoints"])
def test_a_jump_goes_to_the_item_that_its_file_names(shared_data, name):
    items = read_plan(shared_data / "faults" / "plans" / name).items
    assert items[round(items[4].param(1))].position == pytest.approx((60.0, 0.0, -20.0), abs=0.1)


def test_a_loiter_with_no_place_stays_where_it_is_and_a_jump_to_nowhere_is_named(tmp_path):
    loiter, jump = "2 0 3 19 5 0 0 0 0 0 0 1\n", "3 0 3 177 9 1 0 0 0 0 0 1\n"
    first, second = read_plan(written(tmp_path, WPL + loiter)).stops.values()
    assert second == first
    with pytest.raises(InputError, match="line 6: it jumps to item 9, and there is none"):
        read_plan(written(tmp_path, WPL + loiter + jump))


def test_a_position_is_kept_or_its_item_is_refused(shared_data, tmp_path):
    folder = shared_data / "faults" / "plans"
    plan = read_plan(folder / "corridor_gates.plan")
    norths = [item.position[0] for item in plan.items if item.is_gate]
    assert norths == pytest.approx([30.0, 200.0, 200.0, 30.0], abs=0.1)
    assert not plan.regions
    assert read_plan(folder / "vtol.plan").stops[0] == pytest.approx((-70.0, 9.0, -30.0), abs=0.1)
    with pytest.raises(InputError, match="line 5: the bench cannot fly NAV_SPLINE_WAYPOINT"):
        read_plan(written(tmp_path, WPL + "2 0 3 82 0 0 0 0 47 8 30 1\n"))


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_plan, '{"mission": ' + "[" * 99_999), (read_toml, "a = " + "[" * 99_999)],
    ids=["plan", "toml"],
)
def test_deep_nesting_is_refused(tmp_path, read, text):
    with pytest.raises(InputError, match="nested too deeply"):
        read(written(tmp_path, text))


def test_control_characters_leave_the_junit_file_readable(tmp_path):
    write_junit(tmp_path / "a.xml", "stand-in", [Case("a\x1b[2J", "failure", "b\x00 is near")])
    assert ElementTree.parse(tmp_path / "a.xml").find(".//failure").get("message") == "b? is near"


def test_real_mission_files(shared_data):
    def read(name):
        return read_plan(shared_data / "captures" / name)

    assert [item.command for item in read("qgc_simple.plan").items] == [22, 16, 2000, 16, 16, 20]
    assert len(read("qgc_survey.plan").items) == 13
    assert [(zone.inclusion, len(zone.points)) for zone in read("qgc_geofence.plan").zones] == [
        (True, 6)
    ]
    assert read("wpl110_no_home_row.waypoints").stops[0] == (0.0, 0.0, -15.0)
    with pytest.raises(InputError, match="item 2: a StructureScan stores no waypoints"):
        read("qgc_structure_scan.plan")
    with pytest.raises(InputError, match=r"line 3: .* 484 m below home"):
        read("wpl110_missionplanner.waypoints")


def test_a_scenario_finds_its_files_from_its_own_folder_and_names_its_mistakes(tmp_path):
    (folder := tmp_path / "elsewhere").mkdir()
    written(folder, PLAIN)
    written(folder, WPL, "m.waypoints")
    text = (
        'mission.file = "m.waypoints"\r\n[[intruders]]\r\nname = "a"\r\nposition = [5, 5, -20]\r\n'
        'motion = { type = "track", file = "a.csv", rotate = 90 }\r\n'
    )
    (intruder,) = scenario.load(str(written(folder, text, "s.toml", "utf-16"))).intruders
    np.testing.assert_allclose(intruder.positions(np.array([1.5])), [[5, 116.2, -22.5]])
    with pytest.raises(InputError, match=r"s\.toml: intruders\.0.*did you mean 'position'"):
        scenario.load(str(written(folder, text.replace("position", "postion"), "s.toml")))


def test_scripted_reports_have_their_rate_noise_and_loss():
    (intruder, *_) = scenario.load("demo").intruders
    reports = intruder.model_copy(update={"rate": 5.0, "loss": 0.2, "noise": 2.0}).reports(
        400.0, seed=1
    )
    errors = [r.position for r in reports] - intruder.positions(np.array([r.time for r in reports]))
    assert (len(reports), errors.std()) == pytest.approx((1600, 2.0), rel=0.05)
